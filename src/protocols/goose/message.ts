import type { ByteReader } from "../bytes.js";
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

// IEC 61850-8-1, annex A: the goosePdu, which Ethernet and UDP both carry.

export const MAX_COUNTER = 2 ** 32 - 1;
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

export interface GoosePdu {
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

/** A PDU, with what either framing says of it. */
export interface GooseMessage extends GoosePdu {
  appId: number;
  /** The framing's own simulation bit. It is written as `simulation` unless set. */
  headerSimulation?: boolean | undefined;
}

/** Both counters wrap to 1. */
export const nextCount = (counter: number): number => (counter % MAX_COUNTER) + 1;

export function encodePdu(pdu: GoosePdu): Buffer {
  const fields = [
    tagged(TAG.gocbRef, Buffer.from(pdu.gocbRef, "latin1")),
    tagged(TAG.timeAllowedToLive, integerBytes(pdu.timeAllowedToLiveMs)),
    tagged(TAG.datSet, Buffer.from(pdu.datSet, "latin1")),
    ...(pdu.goId === undefined ? [] : [tagged(TAG.goId, Buffer.from(pdu.goId, "latin1"))]),
    tagged(TAG.t, timeBytes(pdu.t)),
    tagged(TAG.stNum, integerBytes(pdu.stNum)),
    tagged(TAG.sqNum, integerBytes(pdu.sqNum)),
    tagged(TAG.simulation, Buffer.of(+pdu.simulation)),
    tagged(TAG.confRev, integerBytes(pdu.confRev)),
    tagged(TAG.ndsCom, Buffer.of(+pdu.ndsCom)),
    tagged(TAG.numDatSetEntries, integerBytes(pdu.allData.length)),
    tagged(TAG.allData, Buffer.concat(pdu.allData.map(encodeItem))),
  ];
  return tagged(PDU_TAG, Buffer.concat(fields));
}

/** Reads one PDU by its own length, and leaves `reader` after it. */
export function readPdu(reader: ByteReader): GoosePdu {
  if (reader.u8() !== PDU_TAG) reader.fail("holds no goosePdu");
  const pdu = reader.slice(reader.length());
  const fields = new Map<number, ByteReader>();
  while (pdu.remaining > 0) fields.set(pdu.u8(), pdu.slice(pdu.length()));

  type Name = keyof typeof TAG;
  const field = (name: Name): ByteReader => fields.get(TAG[name]) ?? pdu.fail(`lacks ${name}`);
  const text = (name: Name): string => field(name).text(field(name).remaining);
  const flag = (name: Name): boolean => fields.has(TAG[name]) && readInteger(field(name), false) !== 0;
  const count = (name: Name): number => {
    const value = readInteger(field(name), false);
    return value <= MAX_COUNTER ? Number(value) : field(name).fail(`has a ${name} of more than 32 bits`);
  };
  const allData = readItems(field("allData"));
  if (count("numDatSetEntries") !== allData.length) pdu.fail("miscounts the members of its data set");
  return {
    gocbRef: text("gocbRef"),
    timeAllowedToLiveMs: count("timeAllowedToLive"),
    datSet: text("datSet"),
    goId: fields.has(TAG.goId) ? text("goId") : undefined,
    t: readTime(field("t")),
    stNum: count("stNum"),
    sqNum: count("sqNum"),
    simulation: flag("simulation"),
    confRev: count("confRev"),
    ndsCom: flag("ndsCom"),
    allData,
  };
}
