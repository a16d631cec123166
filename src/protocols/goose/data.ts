import { type EpochMicros, SECOND } from "../../kernel/time.js";
import { type ByteReader, ByteWriter } from "../bytes.js";

// IEC 61850-8-1: the members of a data set, in BER.

const MAX_DEPTH = 16;
const FRACTION_UNITS = 2 ** 24;
const TAG = {
  array: 0xa1,
  structure: 0xa2,
  boolean: 0x83,
  bits: 0x84,
  integer: 0x85,
  unsigned: 0x86,
  float: 0x87,
  time: 0x91,
} as const;
/** The width of a float's exponent, which comes before it. */
const SINGLE_PRECISION = 8;

export interface UtcTime {
  at: EpochMicros;
  quality: number;
}

export type Item =
  | { type: "boolean"; value: boolean }
  | { type: "bits"; unusedBits: number; value: Buffer }
  | { type: "integer" | "unsigned" | "float"; value: number }
  | { type: "time"; value: UtcTime }
  | { type: "array" | "structure"; value: Item[] }
  /** Any other type, kept as it came. */
  | { type: "other"; tag: number; value: Buffer };

const writer = new ByteWriter();

export const tagged = (tag: number, content: Buffer): Buffer =>
  writer.u8(tag).length(content.length).bytes(content).take();

/** The shortest two's complement, so a set top bit gets a zero in front. */
export function integerBytes(value: number): Buffer {
  let size = 1;
  while (value >= 2 ** (8 * size - 1) || value < -(2 ** (8 * size - 1))) size++;
  const bytes = Buffer.alloc(size);
  bytes.writeIntBE(value, 0, size);
  return bytes;
}

export function timeBytes({ at, quality }: UtcTime): Buffer {
  const fraction = Math.min(FRACTION_UNITS - 1, Math.round(((at % SECOND) / SECOND) * FRACTION_UNITS));
  return writer
    .u32(Math.floor(at / SECOND))
    .u32(fraction * 256 + quality)
    .take();
}

export function encodeItem(item: Item): Buffer {
  switch (item.type) {
    case "boolean":
      return tagged(TAG.boolean, Buffer.of(item.value ? 1 : 0));
    case "bits":
      return tagged(TAG.bits, Buffer.of(item.unusedBits, ...item.value));
    case "integer":
    case "unsigned":
      return tagged(TAG[item.type], integerBytes(item.value));
    case "float":
      return tagged(TAG.float, writer.u8(SINGLE_PRECISION).f32(item.value).take());
    case "time":
      return tagged(TAG.time, timeBytes(item.value));
    case "array":
    case "structure":
      return tagged(TAG[item.type], Buffer.concat(item.value.map(encodeItem)));
    case "other":
      return tagged(item.tag, item.value);
  }
}

/** Takes padded integers too, and an unsigned one that lacks its leading zero. */
export function readInteger(content: ByteReader, signed = false): number {
  if (content.remaining === 0 || content.remaining > 9) content.fail(`has an integer of ${content.remaining} bytes`);
  let value = content.u8();
  if (signed && value >= 0x80) value -= 0x100;
  while (content.remaining > 0) value = value * 256 + content.u8();
  return value;
}

export function readTime(content: ByteReader): UtcTime {
  const [soc, rest] = [content.u32(), content.u32()];
  content.expectEnd();
  return { at: soc * SECOND + Math.round(((rest >>> 8) / FRACTION_UNITS) * SECOND), quality: rest & 0xff };
}

function readItem(tag: number, content: ByteReader, depth: number): Item {
  switch (tag) {
    case TAG.boolean:
      return { type: "boolean", value: content.u8() !== 0 };
    case TAG.bits:
      return { type: "bits", unusedBits: content.u8(), value: content.bytes(content.remaining) };
    case TAG.integer:
      return { type: "integer", value: readInteger(content, true) };
    case TAG.unsigned:
      return { type: "unsigned", value: readInteger(content) };
    case TAG.time:
      return { type: "time", value: readTime(content) };
    case TAG.array:
    case TAG.structure:
      return { type: tag === TAG.array ? "array" : "structure", value: readItems(content, depth + 1) };
    default: {
      const value = content.bytes(content.remaining);
      const isSingle = tag === TAG.float && value.length === 5;
      return isSingle ? { type: "float", value: value.readFloatBE(1) } : { type: "other", tag, value };
    }
  }
}

export function readItems(reader: ByteReader, depth = 0): Item[] {
  if (depth > MAX_DEPTH) reader.fail(`nests deeper than the limit of ${MAX_DEPTH}`);
  const items: Item[] = [];
  while (reader.remaining > 0) items.push(readItem(reader.u8(), reader.slice(reader.length()), depth));
  return items;
}
