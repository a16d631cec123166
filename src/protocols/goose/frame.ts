import { ByteReader, ByteWriter } from "../bytes.js";
import {
  encodeItem,
  type Item,
  integerBytes,
  readInteger,
  readItems,
  readTime,
  tagged,
  timeBytes,
  type UtcTime,
} from "./data.js";

// IEC 61850-8-1, annexes A and C: a GOOSE message in its Ethernet frame.

const ETHERTYPE = { vlan: 0x8100, goose: 0x88b8 };
const MAC_BYTES = 6;
/** APPID, length and two reserved words. */
const HEADER_BYTES = 8;
const SIMULATED = 0x8000;
const PDU_TAG = 0x61;
const TAG = {
  gocbRef: 0x80,
  timeAllowedToLive: 0x81,
  datSet: 0x82,
  goId: 0x83,
  t: 0x84,
  stNum: 0x85,
  sqNum: 0x86,
  simulation: 0x87,
  confRev: 0x88,
  ndsCom: 0x89,
  numDatSetEntries: 0x8a,
  allData: 0xab,
} as const;

export interface GooseFrame {
  destination: Buffer;
  source: Buffer;
  /** The 802.1Q word: priority and VLAN id. */
  vlanTag?: number | undefined;
  appId: number;
  gocbRef: string;
  timeAllowedToLiveMs: number;
  datSet: string;
  goId?: string | undefined;
  /** When the state last changed. */
  t: UtcTime;
  stNum: number;
  sqNum: number;
  simulation: boolean;
  confRev: number;
  ndsCom: boolean;
  allData: Item[];
}

const writer = new ByteWriter();

export function encodeGoose(frame: GooseFrame): Buffer {
  const fields = [
    tagged(TAG.gocbRef, Buffer.from(frame.gocbRef, "latin1")),
    tagged(TAG.timeAllowedToLive, integerBytes(frame.timeAllowedToLiveMs)),
    tagged(TAG.datSet, Buffer.from(frame.datSet, "latin1")),
    ...(frame.goId === undefined ? [] : [tagged(TAG.goId, Buffer.from(frame.goId, "latin1"))]),
    tagged(TAG.t, timeBytes(frame.t)),
    tagged(TAG.stNum, integerBytes(frame.stNum)),
    tagged(TAG.sqNum, integerBytes(frame.sqNum)),
    tagged(TAG.simulation, Buffer.of(+frame.simulation)),
    tagged(TAG.confRev, integerBytes(frame.confRev)),
    tagged(TAG.ndsCom, Buffer.of(+frame.ndsCom)),
    tagged(TAG.numDatSetEntries, integerBytes(frame.allData.length)),
    tagged(TAG.allData, Buffer.concat(frame.allData.map(encodeItem))),
  ];
  const pdu = tagged(PDU_TAG, Buffer.concat(fields));
  writer.bytes(frame.destination).bytes(frame.source);
  if (frame.vlanTag !== undefined) writer.u16(ETHERTYPE.vlan).u16(frame.vlanTag);
  writer.u16(ETHERTYPE.goose).u16(frame.appId);
  writer.u16(HEADER_BYTES + pdu.length).u16(frame.simulation ? SIMULATED : 0);
  return writer.u16(0).bytes(pdu).take();
}

export function decodeGoose(bytes: Buffer): GooseFrame {
  const reader = new ByteReader(bytes, "GOOSE frame");
  const [destination, source] = [reader.bytes(MAC_BYTES), reader.bytes(MAC_BYTES)];
  const firstType = reader.u16();
  const vlanTag = firstType === ETHERTYPE.vlan ? reader.u16() : undefined;
  if ((vlanTag === undefined ? firstType : reader.u16()) !== ETHERTYPE.goose) reader.fail("lacks the EtherType 0x88B8");
  const [appId, length] = [reader.u16(), reader.u16(), reader.u32()];
  // The length field ends the message, not the frame's size: padding or a trailer may follow.
  const body = reader.slice(Math.max(0, length - HEADER_BYTES));
  if (body.u8() !== PDU_TAG) body.fail("holds no goosePdu");
  const pdu = body.slice(body.length());
  const fields = new Map<number, ByteReader>();
  while (pdu.remaining > 0) fields.set(pdu.u8(), pdu.slice(pdu.length()));

  const field = (name: keyof typeof TAG): ByteReader => fields.get(TAG[name]) ?? pdu.fail(`lacks ${name}`);
  const text = (name: keyof typeof TAG): string => field(name).text(field(name).remaining);
  const flag = (name: keyof typeof TAG): boolean => fields.has(TAG[name]) && field(name).u8() !== 0;
  const allData = readItems(field("allData"));
  if (readInteger(field("numDatSetEntries")) !== allData.length) pdu.fail("miscounts the members of its data set");
  return {
    destination,
    source,
    vlanTag,
    appId,
    gocbRef: text("gocbRef"),
    timeAllowedToLiveMs: readInteger(field("timeAllowedToLive")),
    datSet: text("datSet"),
    goId: fields.has(TAG.goId) ? text("goId") : undefined,
    t: readTime(field("t")),
    stNum: readInteger(field("stNum")),
    sqNum: readInteger(field("sqNum")),
    simulation: flag("simulation"),
    confRev: readInteger(field("confRev")),
    ndsCom: flag("ndsCom"),
    allData,
  };
}
