import type { Micros } from "../../kernel/time.js";
import type { Direction } from "../../kernel/traffic.js";
import type { CellSink } from "../cell.js";
import { SUBFRAME, totalPrbs } from "./link.js";
import type { LteOptions } from "./options.js";

/** TS 36.211, 5.7.1. */
const PRACH_PRBS = 6;
/** Subframes are booked at most about 100 ms ahead, by an access that repeats both of its messages. */
const WINDOW = 256;

/** The resource blocks and control messages that are still free in each coming subframe, in one direction. */
export class Subframes {
  /** Blocks that data can use, in a subframe with no random-access slot. */
  readonly dataPrbs: number;
  private readonly numbers = new Float64Array(WINDOW).fill(-1);
  private readonly prbsLeft = new Int32Array(WINDOW);
  private readonly grantsLeft = new Int32Array(WINDOW);
  private usedPrbs = 0;

  constructor(
    private readonly direction: Direction,
    private readonly options: LteOptions,
    private readonly sink: Pick<CellSink<never>, "allocated">,
  ) {
    const total = totalPrbs(options);
    // Assumption: the uplink control channel takes the blocks at the band's two edges.
    this.dataPrbs = direction === "up" ? total - (total <= 25 ? 2 : 4) : total;
  }

  /** Blocks for data in an average subframe. */
  get meanDataPrbs(): number {
    const lost = this.direction === "up" ? Math.min(PRACH_PRBS, this.dataPrbs) : 0;
    return this.dataPrbs - (lost * SUBFRAME) / this.options.access.period;
  }

  freePrbs(subframe: number): number {
    return this.prbsLeft[this.open(subframe)] as number;
  }

  freeGrants(subframe: number): number {
    return this.grantsLeft[this.open(subframe)] as number;
  }

  /** Books blocks and control messages, as far as there are any. Random access books first, as it books earliest. */
  book(subframe: number, prbs: number, grants: number): void {
    const slot = this.open(subframe);
    const taken = Math.min(prbs, this.prbsLeft[slot] as number);
    this.prbsLeft[slot] = (this.prbsLeft[slot] as number) - taken;
    this.grantsLeft[slot] = (this.grantsLeft[slot] as number) - grants;
    this.usedPrbs += taken;
    this.sink.allocated?.(this.direction, subframe * SUBFRAME, taken);
  }

  utilization(elapsed: Micros): number {
    return elapsed > 0 ? Math.min(1, this.usedPrbs / ((this.meanDataPrbs * elapsed) / SUBFRAME)) : 0;
  }

  private open(subframe: number): number {
    const slot = subframe & (WINDOW - 1);
    if (this.numbers[slot] !== subframe) {
      const hasPrach = this.direction === "up" && nextAccessSlot(subframe, this.options.access.period) === subframe;
      this.numbers[slot] = subframe;
      this.prbsLeft[slot] = Math.max(0, this.dataPrbs - (hasPrach ? PRACH_PRBS : 0));
      this.grantsLeft[slot] = this.options.grantsPerSubframe;
    }
    return slot;
  }
}

/** The first random-access slot at or after a subframe. Slots are as in PRACH configurations 0, 3, 6, 13 and 14. */
export function nextAccessSlot(subframe: number, period: Micros): number {
  const step = period / SUBFRAME;
  return Math.ceil((subframe - 1) / step) * step + 1;
}

/** The first subframe that starts at or after a time. */
export const subframeFrom = (time: Micros): number => Math.ceil(time / SUBFRAME);
