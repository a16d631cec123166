import type { Origin } from "./message.js";

/** What waits behind a hole for it to be filled. Beyond either limit, the hole is taken for lost. */
const MAX_WAITING_BYTES = 4 * 2 ** 20;
const MAX_WAITING_SEGMENTS = 4096;
const SEGMENT_OVERHEAD_BYTES = 256;
/** A segment further back than any window reaches belongs to a new connection whose SYN was missed. */
const MAX_WINDOW_BYTES = 2 ** 26;

export interface Segment {
  /** Of its first byte of data. */
  sequence: number;
  bytes: Buffer;
  /** What the snap length took from the end. */
  missingBytes: number;
  isFinal: boolean;
  origin: Origin;
}

export interface FlowReader {
  push(bytes: Buffer, origin: Origin): void;
  /** What comes next does not follow on from what came before, because so many bytes are not in the capture. */
  interrupt(missingBytes: number, origin: Origin): void;
}

/** One direction of a TCP connection. It hands on each byte once and in order. Of two copies, the first counts. */
export class TcpFlow {
  private next: number | undefined;
  /** Where a flow that was joined in mid-life was first seen. */
  private joinedAt: number | undefined;
  private waiting: Segment[] = [];
  private waitingBytes = 0;

  constructor(
    private readonly reader: FlowReader,
    readonly firstSequence: number | undefined,
  ) {
    this.next = firstSequence;
  }

  get heldBytes(): number {
    return this.waitingBytes + this.waiting.length * SEGMENT_OVERHEAD_BYTES;
  }

  add(segment: Segment): void {
    const { sequence, bytes, missingBytes, origin } = segment;
    if (bytes.length + missingBytes === 0 && !segment.isFinal) return;
    if (this.next !== undefined && this.aheadBy(sequence) < -MAX_WINDOW_BYTES) {
      this.end();
      this.reader.interrupt(0, origin);
      this.next = undefined;
    }
    if (this.next === undefined) this.next = this.joinedAt = sequence;
    if (this.joinedAt !== undefined && this.aheadBy(this.joinedAt) < -MAX_WINDOW_BYTES) this.joinedAt = undefined;
    this.readEarlier(segment);
    if (this.aheadBy(sequence) <= 0) {
      this.deliver(segment, origin);
      this.drain(origin);
      return;
    }
    const before = this.waiting.findLastIndex((other) => ((sequence - other.sequence) | 0) >= 0);
    this.waiting.splice(before + 1, 0, { ...segment, bytes: Buffer.from(bytes) });
    this.waitingBytes += bytes.length;
    while (this.waitingBytes > MAX_WAITING_BYTES || this.waiting.length > MAX_WAITING_SEGMENTS) this.skipHole();
  }

  /** The peer has all before this number, so a hole before it is the capture's, and will never be filled. */
  acknowledge(sequence: number): void {
    while (this.waiting[0] && ((sequence - this.waiting[0].sequence) | 0) >= 0) this.skipHole();
  }

  end(): void {
    while (this.waiting.length > 0) this.skipHole();
  }

  private aheadBy(sequence: number): number {
    return (sequence - (this.next ?? 0)) | 0;
  }

  /** Bytes from before the capture began are new, though they are out of order. One such byte is a keep-alive. */
  private readEarlier({ sequence, bytes, origin }: Segment): void {
    const earlierBytes = this.joinedAt === undefined ? 0 : (this.joinedAt - sequence) | 0;
    if (earlierBytes <= 1) return;
    this.joinedAt = sequence;
    this.reader.interrupt(0, origin);
    this.reader.push(bytes.subarray(0, earlierBytes), origin);
    this.reader.interrupt(0, origin);
  }

  private deliver({ sequence, bytes, missingBytes, isFinal }: Segment, origin: Origin): void {
    const seenBytes = -this.aheadBy(sequence);
    const size = bytes.length + missingBytes;
    if (seenBytes > size) return;
    if (seenBytes < bytes.length) this.reader.push(bytes.subarray(seenBytes), origin);
    const lostBytes = Math.min(missingBytes, size - seenBytes);
    if (lostBytes > 0 || isFinal) this.reader.interrupt(lostBytes, origin);
    this.next = (sequence + size) >>> 0;
  }

  /** What a late segment sets free has that segment's time, as it would for the receiver. */
  private drain(filler?: Origin): void {
    while (this.waiting[0] && this.aheadBy(this.waiting[0].sequence) <= 0) {
      const segment = this.waiting.shift() as Segment;
      this.waitingBytes -= segment.bytes.length;
      this.deliver(segment, filler ?? segment.origin);
    }
  }

  private skipHole(): void {
    const { sequence, origin } = this.waiting[0] as Segment;
    this.reader.interrupt(this.aheadBy(sequence), origin);
    this.next = sequence;
    this.drain();
  }
}
