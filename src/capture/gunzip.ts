import { createRequire } from "node:module";
import { CHUNK_BYTES, type Input } from "./input.js";

// Node's zlib works either all at once or asynchronously. pako's port of it can be stepped from a plain loop.

interface ZlibStream {
  input: Buffer;
  next_in: number;
  avail_in: number;
  output: Buffer;
  next_out: number;
  avail_out: number;
  msg: string;
}

interface Inflater {
  inflateInit2(stream: ZlibStream, windowBits: number): number;
  inflate(stream: ZlibStream, flush: number): number;
}

const require = createRequire(import.meta.url);
/** zlib's numbers. */
const GZIP_WINDOW_BITS = 31;
const STATUS = { ok: 0, end: 1, noProgress: -5 };
const NO_FLUSH = 0;

export const isGzip = (bytes: Buffer): boolean => bytes[0] === 0x1f && bytes[1] === 0x8b;

/** Unpacks one chunk at a time, however much that holds. Damage ends it, with what came before. */
export function* gunzip(input: Input, warn: (problem: string) => void): Generator<Buffer> {
  const { inflateInit2, inflate } = require("pako/lib/zlib/inflate.js") as Inflater;
  const Stream = require("pako/lib/zlib/zstream.js") as new () => ZlibStream;
  // Files that were joined with `cat` have several members.
  while (isGzip(input.peek(2))) {
    const stream = new Stream();
    inflateInit2(stream, GZIP_WINDOW_BITS);
    for (let status = STATUS.ok; status !== STATUS.end; ) {
      const packed = input.peek(CHUNK_BYTES / 16);
      Object.assign(stream, { input: packed, next_in: 0, avail_in: packed.length });
      Object.assign(stream, { output: Buffer.allocUnsafe(CHUNK_BYTES), next_out: 0, avail_out: CHUNK_BYTES });
      status = inflate(stream, NO_FLUSH);
      input.take(stream.next_in);
      if (stream.next_out > 0) yield stream.output.subarray(0, stream.next_out);
      if (status !== STATUS.ok && status !== STATUS.end) {
        const fault = status === STATUS.noProgress ? "is cut short" : `is damaged (${stream.msg})`;
        warn(`the gzip data ${fault} at byte ${input.offset}`);
        return;
      }
    }
  }
}
