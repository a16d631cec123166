import type { Micros } from "../kernel/time.js";
import type { DropReason } from "../kernel/traffic.js";
import type { Message } from "../ledger/ledger.js";
import { IPV4_HEADER_BYTES, MTU_BYTES } from "./packet.js";

/** IPv4 and TCP, with no options. */
export const TCP_IP_HEADER_BYTES = IPV4_HEADER_BYTES + 20;
export const MAX_SEGMENT_BYTES = MTU_BYTES - TCP_IP_HEADER_BYTES;

/** A write's size on the air. */
export const streamBytes = (payloadBytes: number): number =>
  payloadBytes + Math.ceil(payloadBytes / MAX_SEGMENT_BYTES) * TCP_IP_HEADER_BYTES;

/** A run of a stream's bytes, or its FIN. It holds the messages that end in it while a copy of it exists. */
export class Segment {
  messages: Message[] | undefined = undefined;
  /** Its last byte is the last of a write, so the reader is then between two messages. */
  endsWrite = false;
  /** It stands for bytes of an envelope's handshake, which no reader sees. */
  isHandshake = false;
  /** What the envelope adds to the writes that end in it. */
  recordBytes = 0;
  firstSentAt: Micros = -1;
  repeated = false;
  /** The sender's own, each packet that carries it, and the receiver's. */
  private copies = 1;
  private lastLoss: DropReason | undefined = undefined;

  constructor(
    readonly start: number,
    /** Undefined for a FIN. */
    public data: Buffer | undefined,
  ) {}

  /** A FIN takes one sequence number. */
  get end(): number {
    return this.start + (this.data ? this.data.length : 1);
  }

  attach(message: Message): void {
    if (this.messages) this.messages.push(message.hold());
    else this.messages = [message.hold()];
  }

  hold(): void {
    this.copies++;
  }

  /** The packet that carried one copy is lost. */
  loseCopy(reason: DropReason): void {
    if (this.messages) for (const message of this.messages) message.note(`a copy was lost: ${reason}`);
    this.release(reason);
  }

  release(reason?: DropReason): void {
    // A sender that gives up knows only that nothing came back. What befell the last copy says more.
    if (reason !== undefined && (reason !== "connection-lost" || !this.lastLoss)) this.lastLoss = reason;
    if (--this.copies > 0 || !this.messages) return;
    for (const message of this.messages) message.release(this.lastLoss);
  }
}
