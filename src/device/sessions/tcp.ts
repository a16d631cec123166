import { streamBytes } from "../../network/segment.js";
import type { StreamEnd, StreamHandler } from "../../network/stream-end.js";
import type { Streams } from "../../network/streams.js";
import type { Framing } from "../../protocols/framing.js";
import { Reassembler } from "../../protocols/reassembler.js";
import type { Outgoing, SessionParts } from "./session.js";
import { StreamSession } from "./stream-session.js";

/** Each device's own bare TCP connection, which carries one message after another. */
export class TcpSession extends StreamSession {
  readonly startsWarm = false;
  private readonly frames: Reassembler;

  constructor(
    parts: SessionParts,
    createStreams: (near: StreamHandler) => Streams,
    private readonly framing: Framing,
  ) {
    super(parts, createStreams);
    this.frames = new Reassembler(framing.measure);
  }

  airBytes(_: string, payloadBytes: number): number {
    return streamBytes(this.framing.frame(Buffer.alloc(payloadBytes)).length);
  }

  protected greet(end: StreamEnd): void {
    this.accepted(end.device);
  }

  protected read(end: StreamEnd, bytes: Buffer): void {
    for (const frame of this.frames.push(end.device, bytes)) {
      if (this.isInUse(end)) this.parts.events.received(end.device, this.framing.payloadOf(frame));
    }
  }

  protected transmit(end: StreamEnd, { payload, message }: Outgoing): void {
    end.write(this.framing.frame(payload), message);
  }

  protected resume(): void {}

  protected idle(): void {}

  protected forget(device: number): void {
    this.frames.reset(device);
  }
}
