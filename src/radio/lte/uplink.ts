import { Fifo } from "../../kernel/fifo.js";
import type { Schedule } from "../../kernel/kernel.js";
import { type Micros, modulo } from "../../kernel/time.js";
import type { AirPacket, NodeId } from "../cell.js";
import { Lane } from "./lane.js";
import { type Rate, SUBFRAME } from "./link.js";
import { type Block, type ChannelParts, DECODE_DELAY, SharedChannel } from "./shared-channel.js";
import { subframeFrom } from "./subframes.js";

/** Assumption; vendors differ. */
const REQUEST_TO_GRANT: Micros = 4 * SUBFRAME;
/** TS 36.213, 8.0. */
const GRANT_TO_TRANSMISSION: Micros = 4 * SUBFRAME;

export class UplinkLane<P extends AirPacket> extends Lane<P> {
  /** When the scheduling request that is still unanswered was first sent, or −1. */
  requestedAt: Micros = -1;
  /** Grants not yet used, and buffer reports on the air: each will tell the scheduler more. */
  newsUnderWay = 0;

  constructor(
    rate: Rate,
    readonly node: NodeId,
  ) {
    super(rate);
  }
}

/** Dynamic uplink grants: a scheduling request, a first grant of a guessed size, then grants by buffer report. */
export class Uplink<P extends AirPacket> extends SharedChannel<P, UplinkLane<P>> {
  private readonly hearRequestAt: Schedule<UplinkLane<P>>;
  private readonly transmitAt: Schedule<Block<P, UplinkLane<P>>>;
  /** Requests in the order heard. Most have been answered by the time they reach the front. */
  private readonly heard = new Fifo<{ lane: UplinkLane<P>; requestedAt: Micros }>();

  /** `requestsFailed` is called when a device has sent `srMax` requests in vain, and falls back on random access. */
  constructor(
    parts: ChannelParts,
    private readonly requestsFailed: (node: NodeId) => void,
  ) {
    super(parts, GRANT_TO_TRANSMISSION);
    this.hearRequestAt = this.kernel.handler((lane) => this.hearRequest(lane));
    this.transmitAt = this.kernel.handler((block) => this.transmit(block));
  }

  /** Sends a scheduling request, if the lane holds data that the scheduler would not otherwise hear of. */
  request(lane: UplinkLane<P>): void {
    const known = lane.requestedAt >= 0 || lane.newsUnderWay > 0 || lane.backlogBytes > 0;
    if (!lane.open || known || lane.unsentBytes === 0) return;
    const now = subframeFrom(this.kernel.now);
    // Each device's offset follows its number, which spreads a fleet's requests evenly over the period.
    lane.requestedAt = (now + modulo(lane.node - now, this.options.srPeriod / SUBFRAME)) * SUBFRAME;
    this.hearRequestAt(lane.requestedAt + REQUEST_TO_GRANT, lane);
  }

  protected override sharedOut(): void {
    const giveUpBefore = this.kernel.now - this.options.srMax * this.options.srPeriod - REQUEST_TO_GRANT;
    for (let oldest = this.heard.peek(); oldest; oldest = this.heard.peek()) {
      const { lane, requestedAt } = oldest;
      const isWaiting = lane.open && lane.requestedAt === requestedAt;
      if (isWaiting && requestedAt > giveUpBefore) return;
      this.heard.shift();
      if (!isWaiting) continue;
      lane.requestedAt = -1;
      lane.wantedBytes = lane.grantedBytes;
      this.requestsFailed(lane.node);
    }
  }

  protected granted(block: Block<P, UplinkLane<P>>): void {
    const { lane } = block;
    lane.requestedAt = -1;
    lane.newsUnderWay++;
    this.transmitAt(this.kernel.now + GRANT_TO_TRANSMISSION, block);
  }

  protected settled({ lane, report }: Block<P, UplinkLane<P>>, lost: boolean): void {
    if (report === 0) return;
    lane.newsUnderWay--;
    if (!lost) lane.wantedBytes = Math.max(lane.wantedBytes, report);
    this.offer(lane);
    this.request(lane);
  }

  private hearRequest(lane: UplinkLane<P>): void {
    // A request carries no size.
    lane.wantedBytes = lane.grantedBytes + this.options.firstGrant;
    this.heard.push({ lane, requestedAt: lane.requestedAt });
    this.offer(lane);
  }

  private transmit(block: Block<P, UplinkLane<P>>): void {
    const { lane } = block;
    const { now } = this.kernel;
    block.piece = lane.cut(block.bytes, now, now + DECODE_DELAY);
    const left = lane.unsentBytes;
    if (left > 0) block.report = block.grantedUpTo + left;
    else lane.newsUnderWay--;
    this.decodeAt(now + DECODE_DELAY, block);
  }
}
