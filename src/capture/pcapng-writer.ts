import { closeSync, ftruncateSync, openSync, writeSync } from "node:fs";
import { dirname } from "node:path";
import { codeOf, InputError, messageOf } from "../kernel/errors.js";
import type { EpochMicros } from "../kernel/time.js";
import { BLOCK, BYTE_ORDER_MAGIC, LINK_ETHERNET, OPTION, padded } from "./pcapng-blocks.js";

/** The most that waits in memory. It holds the largest block several times over. */
export const BUFFER_BYTES = 1024 * 1024;
/** A block's type, and its length at both ends. */
const ENVELOPE_BYTES = 12;
const PACKET_HEAD_BYTES = 20;
const IPV4_NAME_RECORD = 1;
const MAX_TEXT_BYTES = 1024;
const NOTHING = Buffer.alloc(0);

export interface CaptureInterface {
  name: string;
  description: string;
}

function option(code: number, value: Buffer): Buffer {
  const bytes = Buffer.alloc(4 + padded(value.length));
  bytes.writeUInt16LE(code, 0);
  bytes.writeUInt16LE(value.length, 2);
  bytes.set(value, 4);
  return bytes;
}

const END = option(OPTION.end, NOTHING);
const textOf = (text: string): Buffer => Buffer.from(text.replace(/\p{Cc}/gu, "_")).subarray(0, MAX_TEXT_BYTES);

function create(file: string): number {
  try {
    // Only its owner may read it, since it may come to hold a password.
    return openSync(file, "wx", 0o600);
  } catch (error) {
    const fixes: Record<string, string> = {
      EEXIST: "it exists already, and a capture never overwrites. Remove it, or give --pcap another name",
      ENOENT: `there is no folder ${dirname(file)}. Create it, or give --pcap another path`,
    };
    const fix =
      fixes[codeOf(error) ?? ""] ?? `${messageOf(error)}. Give --pcap a file in a folder that you can write to`;
    throw new InputError(`cannot write the capture ${file}: ${fix}`);
  }
}

/** A little-endian pcapng file of Ethernet frames. It always ends on a whole block, even after a write has failed. */
export class PcapngWriter {
  /** Those that have reached the file. */
  packets = 0;
  /** Why the file stopped growing, if it did. */
  failure: string | undefined;
  private descriptor: number | undefined;
  private readonly buffer = Buffer.allocUnsafeSlow(BUFFER_BYTES);
  private used = 0;
  private fileBytes = 0;

  constructor(file: string, interfaces: readonly CaptureInterface[]) {
    this.descriptor = create(file);
    // Version 1.0, and a section of unknown length.
    const section = Buffer.from("0000000001000000ffffffffffffffff", "hex");
    section.writeUInt32LE(BYTE_ORDER_MAGIC);
    this.block(BLOCK.section, section, option(OPTION.application, textOf("gridwave")), END);
    for (const { name, description } of interfaces) {
      // No snap length. Microseconds are the format's default.
      const link = Buffer.of(LINK_ETHERNET, 0, 0, 0, 0, 0, 0, 0);
      this.block(
        BLOCK.interface,
        link,
        option(OPTION.name, textOf(name)),
        option(OPTION.description, textOf(description)),
        END,
      );
    }
    this.flush();
  }

  get isOpen(): boolean {
    return this.descriptor !== undefined;
  }

  name(address: number, name: string): void {
    const record = Buffer.concat([Buffer.alloc(4), textOf(name), Buffer.of(0)]);
    record.writeUInt32BE(address);
    this.block(BLOCK.names, option(IPV4_NAME_RECORD, record), END);
  }

  packet(interfaceIndex: number, time: EpochMicros, frame: Buffer, comment?: string): void {
    const options = comment === undefined ? NOTHING : Buffer.concat([option(OPTION.comment, textOf(comment)), END]);
    const optionsOffset = PACKET_HEAD_BYTES + padded(frame.length);
    const at = this.reserve(BLOCK.packet, optionsOffset + options.length);
    const { buffer } = this;
    const stamp = Math.max(0, time);
    buffer.writeUInt32LE(interfaceIndex, at);
    buffer.writeUInt32LE(Math.floor(stamp / 2 ** 32), at + 4);
    buffer.writeUInt32LE(stamp >>> 0, at + 8);
    buffer.writeUInt32LE(frame.length, at + 12);
    buffer.writeUInt32LE(frame.length, at + 16);
    buffer.writeUInt32LE(0, at + optionsOffset - 4);
    buffer.set(frame, at + PACKET_HEAD_BYTES);
    buffer.set(options, at + optionsOffset);
  }

  flush(): void {
    const { descriptor, used } = this;
    this.used = 0;
    if (descriptor === undefined) return;
    let written = 0;
    try {
      while (written < used) written += writeSync(descriptor, this.buffer, written, used - written);
    } catch (error) {
      this.failure = codeOf(error) === "ENOSPC" ? "the disk is full" : messageOf(error);
    }
    this.countWholeBlocks(written);
    if (this.failure === undefined) return;
    this.attempt(() => ftruncateSync(descriptor, this.fileBytes));
    this.release();
  }

  close(): void {
    this.flush();
    this.release();
  }

  private release(): void {
    const { descriptor } = this;
    this.descriptor = undefined;
    if (descriptor !== undefined) this.attempt(() => closeSync(descriptor));
  }

  private attempt(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.failure ??= messageOf(error);
    }
  }

  private countWholeBlocks(written: number): void {
    for (let at = 0; at < written; ) {
      const length = this.buffer.readUInt32LE(at + 4);
      if (at + length > written) return;
      if (this.buffer.readUInt32LE(at) === BLOCK.packet) this.packets++;
      this.fileBytes += length;
      at += length;
    }
  }

  private block(type: number, ...parts: Buffer[]): void {
    const body = Buffer.concat(parts);
    this.buffer.set(body, this.reserve(type, body.length));
  }

  /** Writes a block's envelope, and returns where its body goes. */
  private reserve(type: number, bodyBytes: number): number {
    const length = ENVELOPE_BYTES + bodyBytes;
    if (this.used + length > BUFFER_BYTES) this.flush();
    const at = this.used;
    this.used += length;
    this.buffer.writeUInt32LE(type, at);
    this.buffer.writeUInt32LE(length, at + 4);
    this.buffer.writeUInt32LE(length, at + length - 4);
    return at + 8;
  }
}
