import { crc, ENVELOPE_BYTES, FRAME_TYPES, MAX_FRAME_BYTES, SIZE_OFFSET, SYNC } from "./frame.js";

const PREFIX_BYTES = SIZE_OFFSET + 2;
/** 1 is the 2005 edition, 2 that of 2011, and 3 that of 2024, whose frames are delimited alike. */
const MAX_VERSION = 3;
/**
 * Each false start costs a CRC of the size that it claims, so garbage full of them would take quadratic time. They are
 * paid for from a credit, which every byte passed adds to. Random bytes use about a seventh of what they earn.
 */
const CREDIT_PER_BYTE = 64;
const MAX_CREDIT_BYTES = 16 * MAX_FRAME_BYTES;

/**
 * Cuts one TCP stream into frames with good CRCs, and after anything else scans on for the next. The frames and the
 * counts do not depend on the chunking. It holds less than `maxFrameBytes` between calls.
 */
export class FrameSplitter {
  /** Frames that stood where a frame was due, and failed their CRC. */
  badCrcs = 0;
  /** Unbroken stretches of bytes that were in no good frame, those of `badCrcs` among them. */
  gaps = 0;
  /** Each bad CRC, and each gap that began with something else. */
  badFrames = 0;
  skippedBytes = 0;
  /** The bytes of an unfinished frame. */
  pendingBytes = 0;
  private pending: Buffer[] = [];
  private neededBytes = 0;
  private isInStep = true;
  /** Where, counted in `skippedBytes`, the frame after a bad one is due. */
  private nextDueAt = -1;
  private creditBytes = MAX_CREDIT_BYTES;

  /** A false start holds back what follows until the size that it claims has come, so give the least limit that fits. */
  constructor(private readonly maxFrameBytes = MAX_FRAME_BYTES) {}

  /** Returns the frames that this chunk completes. They may share its memory. */
  push(chunk: Buffer): Buffer[] {
    if (this.pendingBytes === 0) return this.scan(chunk, false);
    if (chunk.length > 0) this.pending.push(chunk);
    this.pendingBytes += chunk.length;
    return this.pendingBytes < this.neededBytes ? [] : this.scan(Buffer.concat(this.pending), false);
  }

  /** The stream has ended, or has a hole here. Returns the frames that a false start was holding back. */
  end(): Buffer[] {
    const frames = this.scan(Buffer.concat(this.pending), true);
    this.isInStep = true;
    this.nextDueAt = -1;
    return frames;
  }

  private scan(bytes: Buffer, isLast: boolean): Buffer[] {
    const frames: Buffer[] = [];
    let offset = 0;
    while (offset < bytes.length) {
      const size = this.claimedSize(bytes, offset);
      const isWhole = offset + size <= bytes.length;
      if (!isWhole && !isLast) {
        this.neededBytes = size;
        break;
      }
      const isChecked = size > 0 && isWhole;
      if (isChecked && crc(bytes, offset + size, offset) === 0) {
        frames.push(size === bytes.length ? bytes : bytes.subarray(offset, offset + size));
        this.isInStep = true;
        this.nextDueAt = -1;
        this.earn(size);
        offset += size;
      } else {
        this.skipByte(isChecked ? size : 0);
        offset++;
      }
    }
    this.pendingBytes = bytes.length - offset;
    if (this.pendingBytes > 0) this.pending = [Buffer.from(bytes.subarray(offset))];
    else this.pending.length = 0;
    return frames;
  }

  /** 0 where no frame can start. Until the size has come, the bytes that are needed to read it. */
  private claimedSize(bytes: Buffer, offset: number): number {
    if (bytes[offset] !== SYNC) return 0;
    if (offset + PREFIX_BYTES > bytes.length) return PREFIX_BYTES;
    const second = bytes[offset + 1] as number;
    const version = second & 0x0f;
    if (second >> 4 >= FRAME_TYPES.length || version === 0 || version > MAX_VERSION) return 0;
    const size = bytes.readUInt16BE(offset + SIZE_OFFSET);
    return size < ENVELOPE_BYTES || size > this.maxFrameBytes || size > this.creditBytes ? 0 : size;
  }

  private skipByte(failedBytes: number): void {
    const isBadCrc = failedBytes > 0 && (this.isInStep || this.skippedBytes === this.nextDueAt);
    if (isBadCrc || this.isInStep) this.badFrames++;
    if (isBadCrc) {
      this.badCrcs++;
      this.nextDueAt = this.skippedBytes + failedBytes;
    }
    if (this.isInStep) this.gaps++;
    this.isInStep = false;
    this.skippedBytes++;
    this.creditBytes -= failedBytes;
    this.earn(1);
  }

  private earn(bytes: number): void {
    this.creditBytes = Math.min(MAX_CREDIT_BYTES, this.creditBytes + bytes * CREDIT_PER_BYTE);
  }
}
