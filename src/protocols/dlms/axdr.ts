import type { ByteReader, ByteWriter } from "../bytes.js";

// IEC 62056-6-2: the COSEM data types, in A-XDR.

const MAX_DEPTH = 16;

export const TAG = {
  null: 0x00,
  array: 0x01,
  structure: 0x02,
  boolean: 0x03,
  bits: 0x04,
  i32: 0x05,
  u32: 0x06,
  octets: 0x09,
  ascii: 0x0a,
  utf8: 0x0c,
  i8: 0x0f,
  i16: 0x10,
  u8: 0x11,
  u16: 0x12,
  i64: 0x14,
  u64: 0x15,
  enum: 0x16,
  f32: 0x17,
  f64: 0x18,
  dateTime: 0x19,
  date: 0x1a,
  time: 0x1b,
} as const;

/** A decoded value. Arrays and structures are both lists, and 64-bit integers are exact up to 2^53. */
export type Data = null | boolean | number | string | Buffer | Data[];

export function readData(reader: ByteReader, depth = 0): Data {
  const { buffer } = reader;
  const tag = reader.u8();
  switch (tag) {
    case TAG.null:
      return null;
    case TAG.array:
    case TAG.structure: {
      if (depth >= MAX_DEPTH) reader.fail(`nests deeper than the limit of ${MAX_DEPTH}`);
      const items: Data[] = [];
      for (let count = reader.length(); count > 0; count--) items.push(readData(reader, depth + 1));
      return items;
    }
    case TAG.boolean:
      return reader.u8() !== 0;
    case TAG.bits:
      return reader.bytes(Math.ceil(reader.length() / 8));
    case TAG.octets:
      return reader.bytes(reader.length());
    case TAG.ascii:
      return reader.text(reader.length());
    case TAG.utf8:
      return reader.text(reader.length(), "utf8");
    case TAG.u8:
    case TAG.enum:
      return reader.u8();
    case TAG.i8:
      return (reader.u8() << 24) >> 24;
    case TAG.u16:
      return reader.u16();
    case TAG.i16:
      return reader.i16();
    case TAG.u32:
      return reader.u32();
    case TAG.i32:
      return reader.u32() | 0;
    case TAG.u64:
      return reader.u32() * 2 ** 32 + reader.u32();
    case TAG.i64:
      return (reader.u32() | 0) * 2 ** 32 + reader.u32();
    case TAG.f32:
      return reader.f32();
    case TAG.f64:
      return buffer.readDoubleBE(reader.skip(8));
    case TAG.dateTime:
      return reader.bytes(12);
    case TAG.date:
      return reader.bytes(5);
    case TAG.time:
      return reader.bytes(4);
    default:
      return reader.fail(`has the unknown data type 0x${tag.toString(16)}`);
  }
}

export function writeU64(writer: ByteWriter, value: number): ByteWriter {
  return writer
    .u8(TAG.u64)
    .u32(Math.floor(value / 2 ** 32))
    .u32(value >>> 0);
}
