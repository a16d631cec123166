import { DecodeError } from "../kernel/errors.js";
import type { PayloadFormat } from "./payload-format.js";
import type { Measure } from "./reassembler.js";

/** How a protocol's messages are told apart on a bare TCP stream. */
export interface Framing {
  measure: Measure;
  frame(payload: Buffer): Buffer;
  /** Takes one whole frame, as `measure` cuts them. */
  payloadOf(frame: Buffer): Buffer;
}

const same = (bytes: Buffer): Buffer => bytes;

/** For a protocol whose header starts with `first`, and has a 16-bit length at `at`. */
function selfFramed(name: string, first: number, at: number, uncounted: number): Framing {
  const measure: Measure = (bytes, offset) => {
    if (bytes[offset] !== first) throw new DecodeError(`the bytes on the stream are not a ${name}`);
    if (offset + at + 2 > bytes.length) return undefined;
    return Math.max(at + 2, uncounted + bytes.readUInt16BE(offset + at));
  };
  return { measure, frame: same, payloadOf: same };
}

const MAX_PREFIX_BYTES = 3;

/** Protocol Buffers' own convention: each message's length goes before it, as a varint. */
const LENGTH_PREFIXED: Framing = {
  measure(bytes, offset) {
    for (let i = 0, length = 0; i < MAX_PREFIX_BYTES; i++) {
      const byte = bytes[offset + i];
      if (byte === undefined) return undefined;
      length += (byte & 0x7f) << (7 * i);
      if (byte < 0x80) return i + 1 + length;
    }
    throw new DecodeError(`a message is longer than the limit of ${2 ** (7 * MAX_PREFIX_BYTES) - 1} bytes`);
  },
  frame(payload) {
    const prefix: number[] = [];
    let rest = payload.length;
    for (; rest >= 0x80; rest >>= 7) prefix.push((rest & 0x7f) | 0x80);
    return Buffer.concat([Buffer.of(...prefix, rest), payload]);
  },
  payloadOf: (frame) => frame.subarray(frame.findIndex((byte) => byte < 0x80) + 1),
};

/** Bytes are passed on as they come. */
export const UNFRAMED: Framing = { measure: (bytes, offset) => bytes.length - offset, frame: same, payloadOf: same };

const FRAMINGS: Partial<Record<PayloadFormat["protocol"], Framing>> = {
  dlms: selfFramed("DLMS wrapper", 0x00, 6, 8),
  c37118: selfFramed("C37.118 frame", 0xaa, 2, 0),
  opaque: UNFRAMED,
};

export const framingOf = ({ protocol }: PayloadFormat): Framing => FRAMINGS[protocol] ?? LENGTH_PREFIXED;
