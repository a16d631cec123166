import { type Endpoint, type FrameBuilder, MAX_SEGMENT_BYTES } from "./frame-builder.js";
import { TCP_FLAG } from "./internet.js";

/** Acknowledgements ride on data. Where none comes back, a bare one after so many segments keeps the window open. */
const SEGMENTS_PER_ACK = 16;

interface Side extends Endpoint {
  sequence: number;
  unacknowledgedSegments: number;
  hasEnded: boolean;
}

/** The packets of a faultless TCP connection that carries the given bytes. */
export class SyntheticTcp {
  private readonly client: Side;
  private readonly server: Side;
  private isEstablished = false;
  private isReset = false;

  /** Sends the SYN. The answer waits until the connection is used, so that a refused one shows as SYN and reset. */
  constructor(
    private readonly builder: FrameBuilder,
    client: Endpoint,
    server: Endpoint,
    firstSequence: number,
  ) {
    const side = ({ address, port }: Endpoint, sequence: number): Side => ({
      address,
      port,
      sequence,
      unacknowledgedSegments: 0,
      hasEnded: false,
    });
    this.client = side(client, firstSequence);
    this.server = side(server, ~firstSequence >>> 0);
    this.send(true, TCP_FLAG.syn);
  }

  get isClosed(): boolean {
    return this.isReset || (this.client.hasEnded && this.server.hasEnded);
  }

  data(byClient: boolean, bytes: Buffer): void {
    this.establish();
    for (let offset = 0; offset < bytes.length; offset += MAX_SEGMENT_BYTES) {
      const end = offset + MAX_SEGMENT_BYTES;
      this.send(byClient, TCP_FLAG.ack | (end >= bytes.length ? TCP_FLAG.push : 0), bytes.subarray(offset, end));
      if (++this.side(byClient).unacknowledgedSegments >= SEGMENTS_PER_ACK) this.send(!byClient, TCP_FLAG.ack);
    }
  }

  end(byClient: boolean): void {
    if (this.isReset || this.side(byClient).hasEnded) return;
    this.establish();
    this.side(byClient).hasEnded = true;
    this.send(byClient, TCP_FLAG.fin | TCP_FLAG.ack);
    this.send(!byClient, TCP_FLAG.ack);
  }

  reset(byClient: boolean): void {
    if (this.isClosed) return;
    this.isReset = true;
    this.send(byClient, TCP_FLAG.reset | (byClient && !this.isEstablished ? 0 : TCP_FLAG.ack));
  }

  establish(): void {
    if (this.isEstablished) return;
    this.isEstablished = true;
    this.send(false, TCP_FLAG.syn | TCP_FLAG.ack);
    this.send(true, TCP_FLAG.ack);
  }

  private side(isClient: boolean): Side {
    return isClient ? this.client : this.server;
  }

  private send(byClient: boolean, flags: number, payload?: Buffer): void {
    const [from, to] = [this.side(byClient), this.side(!byClient)];
    this.builder.tcp(from, to, from.sequence, to.sequence, flags, payload);
    from.sequence = (from.sequence + (payload?.length ?? 0) + (flags & (TCP_FLAG.syn | TCP_FLAG.fin) ? 1 : 0)) >>> 0;
    to.unacknowledgedSegments = 0;
  }
}
