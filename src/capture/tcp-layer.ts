import { TCP_BYTES, TCP_FLAG } from "./internet.js";
import type { IpPayload } from "./ip-layer.js";
import type { CapturedMessage, Origin } from "./message.js";
import { Recent } from "./recent.js";
import { Scanner } from "./scanner.js";
import type { Tally } from "./tally.js";
import { type FlowReader, TcpFlow } from "./tcp-flow.js";
import { UnitOpener } from "./unit-opener.js";

/** For all flows together. Past it the quietest are ended, and are picked up again in mid-stream if they go on. */
const MAX_HELD_BYTES = 128 * 2 ** 20;
const FLOW_OVERHEAD_BYTES = 2048;

/** One direction of a connection, from its segments to its messages. */
class ScannedFlow implements FlowReader {
  readonly tcp: TcpFlow;
  private readonly opener = new UnitOpener();
  private readonly scanner: Scanner;
  private missingBytes = 0;
  private firstHole: Origin | undefined;

  constructor(firstSequence: number | undefined, emit: (message: CapturedMessage) => void) {
    this.tcp = new TcpFlow(this, firstSequence);
    this.scanner = new Scanner(
      { open: this.opener.open, found: (message, origin) => emit({ ...origin, ...message }) },
      firstSequence !== undefined,
    );
  }

  get weight(): number {
    return FLOW_OVERHEAD_BYTES + this.tcp.heldBytes + this.scanner.heldBytes + this.opener.heldBytes;
  }

  push(bytes: Buffer, origin: Origin): void {
    this.scanner.push(bytes, origin);
  }

  interrupt(missingBytes: number, origin: Origin): void {
    this.scanner.interrupt();
    this.missingBytes += missingBytes;
    if (missingBytes > 0) this.firstHole ??= origin;
  }

  end(tally: Tally): void {
    this.tcp.end();
    this.scanner.interrupt();
    const { messages, skippedBytes, firstSkipped } = this.scanner;
    // What is amiss in other protocols' connections is no concern of ours.
    if (messages === 0) return;
    if (this.firstHole) tally.add("bytes of TCP streams that the capture missed", this.firstHole, this.missingBytes);
    if (firstSkipped) tally.add("bytes of TCP streams that are in no whole message", firstSkipped.origin, skippedBytes);
  }
}

/** Sorts segments into flows. A closed flow is kept like any other, so that a late copy of a segment is known for one. */
export class TcpLayer {
  private readonly flows = new Recent<ScannedFlow>(MAX_HELD_BYTES, (flow) => flow.end(this.tally));

  constructor(
    private readonly tally: Tally,
    private readonly emit: (message: CapturedMessage) => void,
  ) {}

  read({ bytes, missingBytes }: IpPayload, origin: Origin): void {
    const headBytes = 4 * ((bytes[12] ?? 0) >> 4);
    if (bytes.length < TCP_BYTES || headBytes < TCP_BYTES || headBytes > bytes.length + missingBytes) {
      this.tally.add("packets with a damaged or incomplete TCP header", origin);
      return;
    }
    const flags = bytes.readUInt8(13);
    if (flags & TCP_FLAG.ack)
      this.flows.get(`${origin.destination} ${origin.source}`)?.tcp.acknowledge(bytes.readUInt32BE(8));
    // A reset's data is a diagnostic, and no part of the stream.
    if (flags & TCP_FLAG.reset) return;
    const isSyn = (flags & TCP_FLAG.syn) !== 0;
    const sequence = (bytes.readUInt32BE(4) + Number(isSyn)) >>> 0;
    const key = `${origin.source} ${origin.destination}`;
    let flow = this.flows.get(key);
    if (!flow || (isSyn && flow.tcp.firstSequence !== sequence)) {
      flow?.end(this.tally);
      flow = new ScannedFlow(isSyn ? sequence : undefined, this.emit);
    }
    flow.tcp.add({
      sequence,
      bytes: bytes.subarray(headBytes),
      missingBytes: missingBytes - Math.max(0, headBytes - bytes.length),
      isFinal: (flags & TCP_FLAG.fin) !== 0,
      origin,
    });
    this.flows.set(key, flow, flow.weight);
  }

  end(): void {
    this.flows.evictAll();
  }
}
