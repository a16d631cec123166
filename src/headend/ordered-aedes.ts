import { Aedes, type AedesOptions, type Client, type PublishPacket } from "aedes";
import { Fifo } from "../kernel/fifo.js";

type Done = (error?: Error) => void;

/** What aedes 1.2 has, and its types leave out. */
interface Internals {
  mq: { emit(packet: unknown, done: Done): void };
  publish(packet: PublishPacket, client: Client | undefined, done: Done): void;
}

/**
 * aedes numbers each publish as it comes, and drops as a duplicate any that reaches a subscriber after a higher
 * number has. Retained and QoS 1 publishes take a slower path than plain ones, so under mixed traffic it silently
 * loses them. Here each publish is started only once the one before has been handed to the subscribers' queue.
 */
export class OrderedAedes extends Aedes {
  private readonly waiting = new Fifo<{ packet: PublishPacket; client: Client | undefined; done: Done | undefined }>();
  private underWay: object | undefined;
  private isStarting = false;

  constructor(options: AedesOptions) {
    super(options);
    const { mq } = this as unknown as Internals;
    const emit = mq.emit.bind(mq);
    mq.emit = (packet, done) => {
      emit(packet, done);
      this.startNext();
    };
  }

  override publish(packet: PublishPacket, client?: Client | Done, done?: Done): void {
    this.waiting.push(
      typeof client === "function" ? { packet, client: undefined, done: client } : { packet, client, done },
    );
    if (!this.underWay) this.startNext();
  }

  private startNext(): void {
    this.underWay = undefined;
    // A plain publish is emitted before it returns. Looping, not recursing, keeps the stack flat.
    if (this.isStarting) return;
    this.isStarting = true;
    while (!this.underWay && this.waiting.length > 0) {
      const next = this.waiting.shift();
      if (!next) break;
      this.underWay = next;
      (Aedes.prototype as unknown as Internals).publish.call(this, next.packet, next.client, (error) => {
        // One that fails is never emitted.
        if (this.underWay === next) this.startNext();
        next.done?.(error);
      });
    }
    this.isStarting = false;
  }
}
