import { ByteReader, ByteWriter } from "../bytes.js";
import { encodePdu, type GooseMessage, readPdu } from "./message.js";

// IEC 61850-8-1, annex C: a GOOSE message in its Ethernet frame.

export const GOOSE_ETHERTYPE = 0x88b8;
const VLAN_ETHERTYPE = 0x8100;
/** The outer tag of 802.1ad. */
const SERVICE_VLAN_ETHERTYPE = 0x88a8;
const MAX_VLAN_TAGS = 2;
const MAC_BYTES = 6;
/** APPID, length and two reserved words. */
const HEADER_BYTES = 8;
/** What fits Ethernet's 1500 bytes. GOOSE is never fragmented. */
export const MAX_ETHERNET_PDU_BYTES = 1500 - HEADER_BYTES;
const SIMULATED = 0x8000;

export interface GooseFrame extends GooseMessage {
  destination: Buffer;
  source: Buffer;
  /** The 802.1Q word: see `vlanTagOf` and `vlanOf`. Of two tags, the inner one. */
  vlanTag?: number | undefined;
}

export interface Vlan {
  id: number;
  priority: number;
}

export const vlanTagOf = ({ id, priority }: Vlan): number => (priority << 13) | id;
export const vlanOf = (tag: number): Vlan => ({ id: tag & 0xfff, priority: tag >> 13 });

/** As SCL writes one: 01-0C-CD-01-00-01. */
export const formatMac = (mac: Buffer): string =>
  mac
    .toString("hex")
    .toUpperCase()
    .replace(/..(?!$)/g, "$&-");

/** Takes hyphens, colons, dots, spaces or nothing between the digits, in either case. */
export function parseMac(text: string): Buffer | undefined {
  const digits = text.replace(/[-:.\s]/g, "");
  return /^[\da-f]{12}$/i.test(digits) ? Buffer.from(digits, "hex") : undefined;
}

const writer = new ByteWriter();

export function encodeGoose(frame: GooseFrame): Buffer {
  const pdu = encodePdu(frame);
  if (pdu.length > MAX_ETHERNET_PDU_BYTES) throw new RangeError(`a goosePdu of ${pdu.length} bytes fits no frame`);
  writer.bytes(frame.destination).bytes(frame.source);
  if (frame.vlanTag !== undefined) writer.u16(VLAN_ETHERTYPE).u16(frame.vlanTag);
  writer.u16(GOOSE_ETHERTYPE).u16(frame.appId);
  writer.u16(HEADER_BYTES + pdu.length).u16((frame.headerSimulation ?? frame.simulation) ? SIMULATED : 0);
  return writer.u16(0).bytes(pdu).take();
}

/** Reads no more than the 16-bit length field covers, and so takes a jumbo frame too. */
export function decodeGoose(bytes: Buffer): GooseFrame {
  const reader = new ByteReader(bytes, "GOOSE frame");
  const [destination, source] = [reader.bytes(MAC_BYTES), reader.bytes(MAC_BYTES)];
  let etherType = reader.u16();
  let vlanTag: number | undefined;
  for (let tags = 0; tags < MAX_VLAN_TAGS; tags++) {
    if (etherType === VLAN_ETHERTYPE || etherType === SERVICE_VLAN_ETHERTYPE)
      [vlanTag, etherType] = [reader.u16(), reader.u16()];
  }
  if (etherType !== GOOSE_ETHERTYPE) reader.fail("lacks the EtherType 0x88B8");
  const [appId, length, reserved1] = [reader.u16(), reader.u16(), reader.u16(), reader.u16()];
  // The length field ends the message, not the frame's size: padding or a trailer may follow.
  const pdu = readPdu(reader.slice(Math.max(0, length - HEADER_BYTES)));
  return { destination, source, vlanTag, appId, headerSimulation: (reserved1 & SIMULATED) !== 0, ...pdu };
}
