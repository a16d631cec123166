import { DecodeError } from "../kernel/errors.js";

/** Reads big-endian fields in order. Running past the end is a DecodeError, whatever a length field claimed. */
export class ByteReader {
  constructor(
    readonly buffer: Buffer,
    private readonly what: string,
    public offset = 0,
    readonly end = buffer.length,
  ) {}

  get remaining(): number {
    return this.end - this.offset;
  }

  /** Steps over `length` bytes, and returns where they began. */
  skip(length: number): number {
    if (length > this.end - this.offset) this.fail(`ends early: ${length} more bytes are needed`);
    this.offset += length;
    return this.offset - length;
  }

  u8(): number {
    return this.buffer[this.skip(1)] as number;
  }

  u16(): number {
    return this.buffer.readUInt16BE(this.skip(2));
  }

  i16(): number {
    return this.buffer.readInt16BE(this.skip(2));
  }

  u32(): number {
    return this.buffer.readUInt32BE(this.skip(4));
  }

  f32(): number {
    return this.buffer.readFloatBE(this.skip(4));
  }

  bytes(length: number): Buffer {
    return this.buffer.subarray(this.skip(length), this.offset);
  }

  text(length: number, encoding: "latin1" | "utf8" = "latin1"): string {
    return this.buffer.toString(encoding, this.skip(length), this.offset);
  }

  /** A reader of the next `length` bytes alone. */
  slice(length: number): ByteReader {
    return new ByteReader(this.buffer, this.what, this.skip(length), this.offset);
  }

  /** A length as BER and A-XDR write it: one byte below 128, or else a count of the bytes that hold it. */
  length(): number {
    const first = this.u8();
    if (first < 0x80) return first;
    const size = first & 0x7f;
    if (size === 0 || size > 4) this.fail(`has a length of ${size} bytes`);
    return this.buffer.readUIntBE(this.skip(size), size);
  }

  expectEnd(): void {
    if (this.remaining > 0) this.fail(`has ${this.remaining} bytes too many`);
  }

  fail(problem: string): never {
    throw new DecodeError(`${this.what} ${problem} (at byte ${this.offset})`);
  }
}

const SHORT_BYTES = 160;

/** Writes UTF-8, for which there must be room, and returns its length. Short ASCII is quicker by hand than by a native call. */
export function writeText(buffer: Buffer, text: string, offset: number): number {
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    if (code > 0x7f) return buffer.write(text, offset);
    buffer[offset + i] = code;
  }
  return text.length;
}

export function textBytes(text: string): number {
  for (let i = 0; i < text.length; i++) if (text.charCodeAt(i) > 0x7f) return Buffer.byteLength(text);
  return text.length;
}

/** Writes big-endian fields in order. One writer can be used again and again: `take` empties it. */
export class ByteWriter {
  private buffer = Buffer.allocUnsafeSlow(512);
  private offset = 0;

  /** Makes room, and returns where it begins. */
  private reserve(length: number): number {
    if (this.offset + length > this.buffer.length)
      this.buffer = Buffer.concat([this.buffer], 2 * (this.offset + length));
    this.offset += length;
    return this.offset - length;
  }

  u8(value: number): this {
    const at = this.reserve(1);
    this.buffer[at] = value;
    return this;
  }

  /** Takes negative values too, as two's complement. */
  u16(value: number): this {
    const at = this.reserve(2);
    this.buffer[at] = value >> 8;
    this.buffer[at + 1] = value;
    return this;
  }

  u32(value: number): this {
    return this.u16(value >>> 16).u16(value & 0xffff);
  }

  f32(value: number): this {
    const at = this.reserve(4);
    this.buffer.writeFloatBE(value, at);
    return this;
  }

  bytes(value: Uint8Array): this {
    const at = this.reserve(value.length);
    this.buffer.set(value, at);
    return this;
  }

  /** UTF-8, with its length before it. */
  countedText(text: string): this {
    const length = textBytes(text);
    const at = this.length(length).reserve(length);
    writeText(this.buffer, text, at);
    return this;
  }

  /** See `ByteReader.length`. */
  length(value: number): this {
    if (value < 0x80) return this.u8(value);
    if (value <= 0xff) return this.u8(0x81).u8(value);
    return value <= 0xffff ? this.u8(0x82).u16(value) : this.u8(0x84).u32(value);
  }

  take(): Buffer {
    const { buffer, offset } = this;
    const result = Buffer.allocUnsafe(offset);
    // `copy` makes a view first, which costs more than copying a short frame by hand.
    if (offset > SHORT_BYTES) buffer.copy(result, 0, 0, offset);
    else for (let i = 0; i < offset; i++) result[i] = buffer[i] as number;
    this.offset = 0;
    return result;
  }
}

/** Text for a field that holds only printable ASCII. */
export const printableAscii = (text: string): string => text.replace(/[^ -~]/g, "_");
