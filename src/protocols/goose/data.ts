import { DAY, type EpochMicros, isoMicros, MILLISECOND, SECOND } from "../../kernel/time.js";
import { type ByteReader, ByteWriter } from "../bytes.js";

// IEC 61850-8-1: the members of a data set, in BER.

export const MAX_DEPTH = 16;
/** Edition 1 has a 128-bit integer, and an unsigned one needs a zero in front. */
const MAX_INTEGER_BYTES = 17;
/** What a double holds exactly, and `Buffer` reads in one go. */
const SMALL_INTEGER_BYTES = 6;
const FRACTION_UNITS = 2 ** 24;
/** MMS counts days from 1984-01-01. */
const BINARY_TIME_EPOCH: EpochMicros = 441_763_200 * SECOND;
const TAG = {
  array: 0xa1,
  structure: 0xa2,
  boolean: 0x83,
  bits: 0x84,
  integer: 0x85,
  unsigned: 0x86,
  float: 0x87,
  octets: 0x89,
  text: 0x8a,
  binaryTime: 0x8c,
  utf8: 0x90,
  time: 0x91,
} as const;
/** The width of a float's exponent, which comes before it. */
const EXPONENT_BITS = { float: 8, double: 11 };

export const TIME_QUALITY = { leapSecondsKnown: 0x80, clockFailure: 0x40, notSynchronised: 0x20 } as const;

export interface UtcTime {
  at: EpochMicros;
  /** `TIME_QUALITY`'s flags, and in the low five bits how many bits of the fraction are accurate. */
  quality: number;
}

export type Item =
  | { type: "boolean"; value: boolean }
  | { type: "bits"; unusedBits: number; value: Buffer }
  /** Decoded as a bigint only where a number would not be exact. */
  | { type: "integer" | "unsigned"; value: number | bigint }
  | { type: "float" | "double"; value: number }
  | { type: "octets"; value: Buffer }
  /** `text` is a visible string, which is ASCII. */
  | { type: "text" | "utf8"; value: string }
  | { type: "time"; value: UtcTime }
  /** Whole milliseconds. Without a date, they count from midnight. */
  | { type: "binaryTime"; hasDate: boolean; value: EpochMicros }
  | { type: "array" | "structure"; value: Item[] }
  /** An MMS type that IEC 61850 does not use, kept as it came. */
  | { type: "other"; tag: number; value: Buffer };

const writer = new ByteWriter();

export const tagged = (tag: number, content: Buffer): Buffer =>
  writer.u8(tag).length(content.length).bytes(content).take();

function bigIntegerBytes(value: bigint): Buffer {
  let size = 1;
  while (BigInt.asIntN(8 * size, value) !== value) size++;
  const digits = BigInt.asUintN(8 * size, value).toString(16);
  return Buffer.from(digits.padStart(2 * size, "0"), "hex");
}

/** The shortest two's complement, so a set top bit gets a zero in front. */
export function integerBytes(value: number | bigint): Buffer {
  if (typeof value === "bigint") return bigIntegerBytes(value);
  let size = 1;
  while (value >= 2 ** (8 * size - 1) || value < -(2 ** (8 * size - 1))) {
    if (++size > SMALL_INTEGER_BYTES) return bigIntegerBytes(BigInt(value));
  }
  const bytes = Buffer.allocUnsafe(size);
  bytes.writeIntBE(value, 0, size);
  return bytes;
}

export function timeBytes({ at, quality }: UtcTime): Buffer {
  const seconds = Math.floor(at / SECOND);
  const fraction = Math.min(FRACTION_UNITS - 1, Math.round(((at - seconds * SECOND) / SECOND) * FRACTION_UNITS));
  return writer
    .u32(seconds)
    .u32(fraction * 256 + quality)
    .take();
}

function binaryTimeBytes(at: EpochMicros, hasDate: boolean): Buffer {
  writer.u32(Math.floor((at % DAY) / MILLISECOND));
  return (hasDate ? writer.u16(Math.max(0, Math.floor((at - BINARY_TIME_EPOCH) / DAY))) : writer).take();
}

function doubleBytes(value: number): Buffer {
  const bytes = Buffer.alloc(9, EXPONENT_BITS.double);
  bytes.writeDoubleBE(value, 1);
  return bytes;
}

export function encodeItem(item: Item): Buffer {
  switch (item.type) {
    case "boolean":
      return tagged(TAG.boolean, Buffer.of(item.value ? 1 : 0));
    case "bits":
      return tagged(TAG.bits, writer.u8(item.unusedBits).bytes(item.value).take());
    case "integer":
    case "unsigned":
      return tagged(TAG[item.type], integerBytes(item.value));
    case "float":
      return tagged(TAG.float, writer.u8(EXPONENT_BITS.float).f32(item.value).take());
    case "double":
      return tagged(TAG.float, doubleBytes(item.value));
    case "octets":
      return tagged(TAG.octets, item.value);
    case "text":
      return tagged(TAG.text, Buffer.from(item.value, "latin1"));
    case "utf8":
      return tagged(TAG.utf8, Buffer.from(item.value));
    case "time":
      return tagged(TAG.time, timeBytes(item.value));
    case "binaryTime":
      return tagged(TAG.binaryTime, binaryTimeBytes(item.value, item.hasDate));
    case "array":
    case "structure":
      return tagged(TAG[item.type], Buffer.concat(item.value.map(encodeItem)));
    case "other":
      return tagged(item.tag, item.value);
  }
}

/** Takes padded integers too, and an unsigned one that lacks its leading zero. */
export function readInteger(content: ByteReader, signed: boolean): number | bigint {
  const size = content.remaining;
  if (size === 0 || size > MAX_INTEGER_BYTES) content.fail(`has an integer of ${size} bytes`);
  const { buffer } = content;
  const start = content.skip(size);
  if (size <= SMALL_INTEGER_BYTES) return signed ? buffer.readIntBE(start, size) : buffer.readUIntBE(start, size);
  const bits = BigInt(`0x${buffer.toString("hex", start, start + size)}`);
  const value = signed ? BigInt.asIntN(8 * size, bits) : bits;
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

export function readTime(content: ByteReader): UtcTime {
  const [soc, rest] = [content.u32(), content.u32()];
  content.expectEnd();
  return { at: soc * SECOND + Math.round(((rest >>> 8) / FRACTION_UNITS) * SECOND), quality: rest & 0xff };
}

function readBinaryTime(content: ByteReader): Item {
  const sinceMidnight = content.u32() * MILLISECOND;
  const hasDate = content.remaining > 0;
  const midnight = hasDate ? BINARY_TIME_EPOCH + content.u16() * DAY : 0;
  content.expectEnd();
  return { type: "binaryTime", hasDate, value: midnight + sinceMidnight };
}

function readBits(content: ByteReader): Item {
  const unusedBits = content.u8();
  if (unusedBits > 7 || (unusedBits > 0 && content.remaining === 0))
    content.fail(`has a bit string with ${unusedBits} unused bits`);
  return { type: "bits", unusedBits, value: content.bytes(content.remaining) };
}

function readItem(tag: number, content: ByteReader, depth: number): Item {
  switch (tag) {
    case TAG.boolean:
      return { type: "boolean", value: readInteger(content, false) !== 0 };
    case TAG.bits:
      return readBits(content);
    case TAG.integer:
      return { type: "integer", value: readInteger(content, true) };
    case TAG.unsigned:
      return { type: "unsigned", value: readInteger(content, false) };
    case TAG.octets:
      return { type: "octets", value: content.bytes(content.remaining) };
    case TAG.text:
      return { type: "text", value: content.text(content.remaining) };
    case TAG.utf8:
      return { type: "utf8", value: content.text(content.remaining, "utf8") };
    case TAG.time:
      return { type: "time", value: readTime(content) };
    case TAG.binaryTime:
      return readBinaryTime(content);
    case TAG.array:
    case TAG.structure:
      return { type: tag === TAG.array ? "array" : "structure", value: readItems(content, depth + 1) };
    default: {
      const value = content.bytes(content.remaining);
      if (tag === TAG.float && value.length === 5) return { type: "float", value: value.readFloatBE(1) };
      if (tag === TAG.float && value.length === 9) return { type: "double", value: value.readDoubleBE(1) };
      return { type: "other", tag, value };
    }
  }
}

export function readItems(reader: ByteReader, depth = 0): Item[] {
  if (depth > MAX_DEPTH) reader.fail(`nests deeper than the limit of ${MAX_DEPTH}`);
  const items: Item[] = [];
  while (reader.remaining > 0) items.push(readItem(reader.u8(), reader.slice(reader.length()), depth));
  return items;
}

/** A bit string as its digits, first bit first. */
export function bitDigits({ unusedBits, value }: Extract<Item, { type: "bits" }>): string {
  const digits = Array.from(value, (byte) => byte.toString(2).padStart(8, "0")).join("");
  return digits.slice(0, digits.length - unusedBits);
}

export function bitsItem(digits: string): Item {
  const bytes = (digits.match(/.{1,8}/g) ?? []).map((eight) => Number.parseInt(eight.padEnd(8, "0"), 2));
  return { type: "bits", unusedBits: 8 * bytes.length - digits.length, value: Buffer.from(bytes) };
}

export type PlainValue = boolean | number | string | PlainValue[];

/** A value that JSON can hold. Bits are digits, bytes are hex, times are ISO 8601, and what a number cannot hold is text. */
export function plainValue(item: Item): PlainValue {
  switch (item.type) {
    case "bits":
      return bitDigits(item);
    case "integer":
    case "unsigned":
    case "float":
    case "double":
      return typeof item.value === "number" && Number.isFinite(item.value) ? item.value : String(item.value);
    case "octets":
    case "other":
      return item.value.toString("hex");
    case "time":
      return isoMicros(item.value.at);
    case "binaryTime":
      return new Date(item.value / MILLISECOND).toISOString().slice(item.hasDate ? 0 : "1970-01-01T".length);
    case "array":
    case "structure":
      return item.value.map(plainValue);
    default:
      return item.value;
  }
}
