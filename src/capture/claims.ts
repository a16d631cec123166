import { tryDecoding } from "../kernel/errors.js";
import { isRoutable } from "../protocols/goose/routable.js";
import { measurePacket } from "../protocols/mqtt/packets.js";
import type { Measure } from "../protocols/reassembler.js";
import { measureFrame } from "../protocols/websocket/frames.js";
import { wrapperSize } from "./dlms-signatures.js";
import { c37118Size, gooseSize, mqttConnectLevel, startsAsHttp } from "./signatures.js";

// What the bytes at one place in a stream claim to begin. The claim is tested once all of it has come.

export type UnitKind = "c37118" | "goose" | "routable" | "wrapper" | "apdu" | "mqtt" | "http" | "websocket";

export interface Claim {
  kind: UnitKind;
  /** It may reach past the bytes at hand, and may then be only the least that is needed to tell. */
  size: number;
}

/** With this many bytes at hand, whatever begins here has made its claim. */
export const LOOKAHEAD_BYTES = 40;
const MAX_HEAD_BYTES = 16 * 1024;
const MAX_TOPIC_BYTES = 1024;
const ROUTABLE_TRAILER_TAGS = [0xaf, 0x85];
/** The first two bytes of CONNACK, PUBACK, SUBACK, PINGREQ and PINGRESP. */
const SHORT_MQTT_PACKETS = [0x2002, 0x4002, 0x9003, 0xc000, 0xd000];
/** Whole or partial text, binary and continuation frames, and close, ping and pong. */
const WEBSOCKET_STARTS = [0x00, 0x01, 0x02, 0x80, 0x81, 0x82, 0x88, 0x89, 0x8a];
const WEBSOCKET_BINARY = 0x82;
const HTTP_INITIALS = [...Buffer.from("GH")];

/** `isDue`: a unit should begin here. `follows`: one of this kind should. */
type Sizer = (bytes: Buffer, offset: number, isDue: boolean, follows: boolean) => number | undefined;

const measured = (measure: Measure, bytes: Buffer, offset: number): number | undefined =>
  tryDecoding(
    () => measure(bytes, offset),
    () => {},
  );

const routableSize: Sizer = (bytes, offset) => {
  if (bytes[offset] !== 1 || offset + 32 > bytes.length || !isRoutable(bytes.subarray(offset))) return undefined;
  const lengthAt = offset + (bytes.readUInt16BE(offset + 14) === 1 ? 28 : 27 + bytes.readUInt8(offset + 26));
  if (lengthAt + 4 > bytes.length) return lengthAt + 4 - offset;
  let end = lengthAt + 4 + bytes.readUInt32BE(lengthAt);
  for (const tag of ROUTABLE_TRAILER_TAGS) if (bytes[end] === tag) end += 2 + (bytes[end + 1] ?? 0);
  return end - offset <= 0xffff ? end - offset : undefined;
};

function hasTopic(bytes: Buffer, offset: number): boolean {
  let at = offset + 1;
  while (at < offset + 4 && (bytes[at] ?? 0) >= 0x80) at++;
  if (at + 3 > bytes.length) return false;
  const size = bytes.readUInt16BE(at + 1);
  return size > 0 && size <= MAX_TOPIC_BYTES && bytes.subarray(at + 3, at + 3 + size).every((byte) => byte >= 0x20);
}

const mqttSize: Sizer = (bytes, offset, isDue, follows) => {
  const first = bytes[offset] as number;
  const isPlausible =
    (follows && first >= 0x10) ||
    (first >> 4 === 3 && hasTopic(bytes, offset)) ||
    (first === 0x10 && isDue && mqttConnectLevel(bytes.subarray(offset)) !== undefined) ||
    (isDue && SHORT_MQTT_PACKETS.includes((first << 8) | (bytes[offset + 1] ?? 0xff)));
  return isPlausible ? measured(measurePacket, bytes, offset) : undefined;
};

const httpSize: Sizer = (bytes, offset, isDue) => {
  if (!isDue || !HTTP_INITIALS.includes(bytes[offset] as number)) return undefined;
  const head = bytes.subarray(offset, offset + MAX_HEAD_BYTES);
  if (!startsAsHttp(head)) return undefined;
  const end = head.indexOf("\r\n\r\n");
  if (end >= 0) return end + 4;
  // Asking for a share more keeps a head that trickles in from being searched again at every byte.
  return head.length < MAX_HEAD_BYTES ? head.length + 1 + (head.length >> 6) : undefined;
};

const webSocketSize: Sizer = (bytes, offset, isDue, follows) => {
  const first = bytes[offset] as number;
  const isPlausible = follows ? WEBSOCKET_STARTS.includes(first) : isDue && first === WEBSOCKET_BINARY;
  return isPlausible ? measured(measureFrame, bytes, offset) : undefined;
};

/** Those that are harder to meet by chance come first. */
const SIZERS: [UnitKind, Sizer][] = [
  ["goose", (bytes, offset) => gooseSize(bytes, offset)],
  ["routable", routableSize],
  ["c37118", (bytes, offset) => c37118Size(bytes, offset)],
  ["wrapper", (bytes, offset, _, follows) => wrapperSize(bytes, offset, follows)],
  ["http", httpSize],
  ["mqtt", mqttSize],
  ["websocket", webSocketSize],
];

/** A quick test that passes all that can claim a place where nothing is due. GOOSE has its mark further on. */
function mayStart(bytes: Buffer, offset: number): boolean {
  const [first, second, mark] = [bytes[offset] as number, bytes[offset + 1], bytes[offset + 12]];
  if (first === 0xaa || first >> 4 === 3 || (first === 0 && second === 1) || (first === 1 && second === 0x40))
    return true;
  return mark === 0x81 || mark === 0x88 || mark === 0x91;
}

export function claimAt(bytes: Buffer, offset: number, isDue: boolean, expected?: UnitKind): Claim | undefined {
  if (!isDue && !mayStart(bytes, offset)) return undefined;
  if (expected) {
    const size = SIZERS.find(([kind]) => kind === expected)?.[1](bytes, offset, true, true);
    if (size !== undefined) return { kind: expected, size };
  }
  for (const [kind, sizer] of SIZERS) {
    const size = sizer(bytes, offset, isDue, false);
    if (size !== undefined) return { kind, size };
  }
  return undefined;
}
