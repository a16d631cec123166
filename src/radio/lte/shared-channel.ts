import { Fifo } from "../../kernel/fifo.js";
import type { Kernel, Schedule } from "../../kernel/kernel.js";
import type { Random } from "../../kernel/random.js";
import { type Micros, millis } from "../../kernel/time.js";
import type { AirPacket } from "../cell.js";
import type { Piece } from "../link-queue.js";
import type { Lane } from "./lane.js";
import { SUBFRAME } from "./link.js";
import type { LteOptions } from "./options.js";
import { ProportionalFair } from "./proportional-fair.js";
import { type Subframes, subframeFrom } from "./subframes.js";

/** One subframe on the air and three to decode. */
export const DECODE_DELAY: Micros = 4 * SUBFRAME;
/** TS 36.213, 8.0: a repeat goes eight subframes after the copy before it. */
const HARQ_ROUND_TRIP: Micros = 8 * SUBFRAME;
/** Assumption: how long acknowledged-mode RLC takes to notice a block that HARQ gave up on, and how often it tries. */
const RLC_RECOVERY: Micros = millis(50);
const MAX_RLC_RETRIES = 4;

/** A transport block, from its grant to its fate. */
export class Block<P extends AirPacket, L extends Lane<P>> {
  /** The first of its pieces: there is one for each bearer that it draws on. */
  piece: Piece<P> | undefined = undefined;
  transmissions = 0;
  /** Uplink: the buffer report that it carries, as the `wantedBytes` that it implies. Zero for an empty buffer. */
  report = 0;

  constructor(
    readonly lane: L,
    readonly prbs: number,
    readonly bytes: number,
    /** The lane's granted bytes, up to and including this block. */
    readonly grantedUpTo: number,
  ) {}
}

export interface ChannelParts {
  kernel: Kernel;
  random: Random;
  options: LteOptions;
  subframes: Subframes;
}

/** What the uplink and downlink have in common: a scheduler that runs each busy subframe, block errors and HARQ. */
export abstract class SharedChannel<P extends AirPacket, L extends Lane<P>> {
  blocksSent = 0;
  blocksFailed = 0;
  protected readonly kernel: Kernel;
  protected readonly options: LteOptions;
  protected readonly decodeAt: Schedule<Block<P, L>>;
  private readonly random: Random;
  private readonly subframes: Subframes;
  private readonly scheduler = new ProportionalFair<L>();
  private readonly repeats = new Fifo<Block<P, L>>();
  private readonly repeatAt: Schedule<Block<P, L>>;
  private readonly tickAt: Schedule<number>;
  private ticking = false;
  private lastTick = -1;

  constructor(
    { kernel, random, options, subframes }: ChannelParts,
    /** From a grant to the subframe that it is for. */
    private readonly grantLead: Micros,
  ) {
    this.kernel = kernel;
    this.random = random;
    this.options = options;
    this.subframes = subframes;
    this.tickAt = kernel.indexHandler(() => this.tick(), "tick");
    this.decodeAt = kernel.handler((block) => this.decode(block));
    this.repeatAt = kernel.handler((block) => {
      this.repeats.push(block);
      this.wake();
    });
  }

  /** A new block has been granted. */
  protected abstract granted(block: Block<P, L>): void;

  /** A block has been decoded, or lost for good. */
  protected abstract settled(block: Block<P, L>, lost: boolean): void;

  /** A subframe has been shared out. That happens each millisecond while a lane waits. */
  protected sharedOut(): void {}

  /** Tells the scheduler that a lane may have a backlog. */
  protected offer(lane: L): void {
    if (lane.backlogBytes <= 0) return;
    this.scheduler.add(lane);
    this.wake();
  }

  private wake(): void {
    if (this.ticking) return;
    this.ticking = true;
    this.tickAt(Math.max(subframeFrom(this.kernel.now), this.lastTick + 1) * SUBFRAME, 0);
  }

  private tick(): void {
    this.lastTick = this.kernel.now / SUBFRAME;
    const subframe = this.lastTick + this.grantLead / SUBFRAME;
    this.grantRepeats(subframe);
    this.grantNewBlocks(subframe);
    this.sharedOut();
    this.ticking = false;
    if (this.repeats.length > 0 || !this.scheduler.isEmpty) this.wake();
  }

  /** Repeats go first, at their first size. They need no control message on the uplink, where HARQ is synchronous. */
  private grantRepeats(subframe: number): void {
    const { repeats, subframes } = this;
    const grants = this.grantLead > 0 ? 0 : 1;
    for (let block = repeats.peek(); block; block = repeats.peek()) {
      if (block.prbs > subframes.freePrbs(subframe) || grants > Math.max(0, subframes.freeGrants(subframe))) return;
      repeats.shift();
      subframes.book(subframe, block.prbs, grants);
      this.decodeAt(subframe * SUBFRAME + DECODE_DELAY, block);
    }
  }

  private grantNewBlocks(subframe: number): void {
    const { scheduler, subframes } = this;
    let unfinished: L[] | undefined;
    while (subframes.freePrbs(subframe) > 0 && subframes.freeGrants(subframe) > 0) {
      const lane = scheduler.next();
      if (!lane) break;
      if (lane.backlogBytes <= 0) continue;
      const prbs = lane.rate.prbsFor(lane.backlogBytes, subframes.freePrbs(subframe));
      const bytes = lane.rate.bytesIn(prbs);
      if (bytes > 0) {
        subframes.book(subframe, prbs, 1);
        scheduler.served(lane, subframe, 8 * bytes);
        lane.grantedBytes += bytes;
        this.granted(new Block<P, L>(lane, prbs, bytes, lane.grantedBytes));
      }
      if (lane.backlogBytes <= 0) continue;
      // A device gets one grant in a subframe, so it goes back only once the subframe is shared out.
      unfinished ??= [];
      unfinished.push(lane);
    }
    if (unfinished) for (const lane of unfinished) scheduler.add(lane);
  }

  private decode(block: Block<P, L>): void {
    const { maxHarqTransmissions, blockErrorRate, rlc } = this.options;
    block.transmissions++;
    this.blocksSent++;
    const failed = this.random.chance(blockErrorRate);
    if (failed) this.blocksFailed++;
    const rounds = rlc === "acknowledged" ? 1 + MAX_RLC_RETRIES : 1;
    if (failed && block.lane.open && block.transmissions < rounds * maxHarqTransmissions) {
      const harqGaveUp = block.transmissions % maxHarqTransmissions === 0;
      this.repeatAt(
        this.kernel.now + (harqGaveUp ? RLC_RECOVERY : HARQ_ROUND_TRIP - DECODE_DELAY - this.grantLead),
        block,
      );
      return;
    }
    this.settled(block, failed);
    for (let { piece } = block; piece; piece = piece.next) piece.queue.settle(piece, failed);
    block.lane.lastBlockAt = this.kernel.now;
  }
}
