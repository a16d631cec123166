import { ETHERTYPE, VLAN_ETHERTYPES } from "./internet.js";

// How each protocol is told by its first bytes.

const MAC_PAIR_BYTES = 12;
const GOOSE_HEAD_BYTES = 8;
const GOOSE_PDU_TAG = 0x61;
const C37118_ENVELOPE_BYTES = 16;

/** The size that a C37.118 frame at this offset claims, if its first four bytes are plausible. */
export function c37118Size(bytes: Buffer, offset = 0): number | undefined {
  if (offset + 4 > bytes.length || bytes[offset] !== 0xaa) return undefined;
  const [type, version] = [(bytes[offset + 1] as number) >> 4, (bytes[offset + 1] as number) & 0x0f];
  const size = bytes.readUInt16BE(offset + 2);
  return type <= 5 && version >= 1 && version <= 3 && size >= C37118_ENVELOPE_BYTES ? size : undefined;
}

/** The size, less any padding, that a GOOSE Ethernet frame at this offset claims. */
export function gooseSize(bytes: Buffer, offset = 0): number | undefined {
  let at = offset + MAC_PAIR_BYTES;
  for (let tags = 0; tags < 2 && at + 2 <= bytes.length && VLAN_ETHERTYPES.includes(bytes.readUInt16BE(at)); tags++) {
    at += 4;
  }
  if (bytes[at + 2 + GOOSE_HEAD_BYTES] !== GOOSE_PDU_TAG || bytes.readUInt16BE(at) !== ETHERTYPE.goose)
    return undefined;
  return at + 2 + Math.max(GOOSE_HEAD_BYTES + 1, bytes.readUInt16BE(at + 4)) - offset;
}

export const isGooseFrame = (bytes: Buffer): boolean => (gooseSize(bytes) ?? Infinity) <= bytes.length;

/** The connectionless transport header, and a session identifier of IEC 61850-90-5. */
export const startsAsRoutable = (bytes: Buffer, offset = 0): boolean =>
  bytes[offset] === 0x01 && bytes[offset + 1] === 0x40 && ((bytes[offset + 2] ?? 0) & 0xfc) === 0xa0;

/** The protocol level of an MQTT CONNECT, if the bytes begin one. */
export function mqttConnectLevel(bytes: Buffer): number | undefined {
  if (bytes[0] !== 0x10) return undefined;
  const name = ["\0\x04MQTT", "\0\x06MQIsdp"].find((known) => bytes.subarray(2, 13).includes(known, 0, "latin1"));
  return name === undefined ? undefined : bytes[bytes.indexOf(name, 2, "latin1") + name.length];
}

export const startsAsHttp = (bytes: Buffer): boolean =>
  /^(GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS) [/*h]|^HTTP\/1\./.test(bytes.toString("latin1", 0, 9));
