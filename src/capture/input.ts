import { closeSync, openSync, readSync } from "node:fs";
import { codeOf, InputError, messageOf } from "../kernel/errors.js";

export const STANDARD_INPUT = "-";
export const CHUNK_BYTES = 64 * 1024;
const RETRY_MS = 5;
const REASONS: Record<string, string> = {
  ENOENT: "there is no such file. Check the path",
  ENOTDIR: "there is no such file. Check the path",
  EISDIR: "it is a folder. Name a file in it",
  EACCES: "permission to read it is denied",
};

export const nameOf = (file: string): string => (file === STANDARD_INPUT ? "standard input" : file);

function readSome(descriptor: number, buffer: Buffer): number {
  for (;;) {
    try {
      return readSync(descriptor, buffer);
    } catch (error) {
      // Windows ends a pipe with an error, and a pipe that was opened not to block has nothing yet.
      if (codeOf(error) === "EOF") return 0;
      if (codeOf(error) !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
    }
  }
}

/** A file or a pipe, as its bytes come. No chunk's memory is used again. */
export function* chunksOf(file: string): Generator<Buffer> {
  let descriptor: number | undefined;
  try {
    descriptor = file === STANDARD_INPUT ? 0 : openSync(file, "r");
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    for (let size = readSome(descriptor, buffer); size > 0; size = readSome(descriptor, buffer)) {
      yield Buffer.from(buffer.subarray(0, size));
    }
  } catch (error) {
    throw new InputError(`${nameOf(file)}: cannot be read: ${REASONS[codeOf(error) ?? ""] ?? messageOf(error)}`);
  } finally {
    if (descriptor !== undefined && file !== STANDARD_INPUT) closeSync(descriptor);
  }
}

/** Reads from chunks by size. It holds no more than was asked for and one chunk. */
export class Input {
  /** How much has been taken. */
  offset = 0;
  private held: Buffer = Buffer.alloc(0);

  constructor(private readonly chunks: Iterator<Buffer>) {}

  /** Shorter than `size` only at the end. */
  peek(size: number): Buffer {
    if (this.held.length < size) {
      const parts = [this.held];
      for (let total = this.held.length; total < size; ) {
        const next = this.chunks.next();
        if (next.done) break;
        total += next.value.length;
        parts.push(next.value);
      }
      this.held = Buffer.concat(parts);
    }
    return this.held.subarray(0, size);
  }

  take(size: number): Buffer {
    const bytes = this.peek(size);
    this.held = this.held.subarray(bytes.length);
    this.offset += bytes.length;
    return bytes;
  }

  /** False if the input ends first. */
  skip(size: number): boolean {
    for (let left = size; left > 0; left -= CHUNK_BYTES) {
      const step = Math.min(left, CHUNK_BYTES);
      if (this.take(step).length < step) return false;
    }
    return true;
  }

  *rest(): Generator<Buffer> {
    while (this.peek(1).length > 0) yield this.take(Math.min(this.held.length, CHUNK_BYTES));
  }
}
