import { MILLISECOND, type Micros } from "../../kernel/time.js";
import type { CurvePoint, NeededWaits } from "./result.js";

const BIN: Micros = 100;
const CURVE_STEPS = 40;

/** How long a wait each of many things needed, to a tenth of a millisecond and rounded up. */
export class WaitTally {
  /** With those that never came. */
  total = 0;
  arrived = 0;
  onTime = 0;
  private longestBin = 0;
  private readonly bins: Float64Array;

  constructor(
    private readonly wait: Micros,
    private readonly longest: Micros,
  ) {
    this.bins = new Float64Array(Math.ceil(longest / BIN) + 1);
  }

  /** NaN for what never came. */
  add(needed: Micros): void {
    this.total++;
    if (Number.isNaN(needed)) return;
    const bin = Math.min(this.bins.length - 1, Math.ceil(needed / BIN));
    this.bins[bin] = (this.bins[bin] as number) + 1;
    this.longestBin = Math.max(this.longestBin, bin);
    this.arrived++;
    if (needed <= this.wait) this.onTime++;
  }

  copy(): WaitTally {
    return Object.assign(new WaitTally(this.wait, this.longest), { ...this, bins: this.bins.slice() });
  }

  shareWithin(wait: Micros): number {
    return this.bins.subarray(0, Math.floor(wait / BIN) + 1).reduce((sum, count) => sum + count, 0) / this.total;
  }

  neededWaits(): NeededWaits {
    const inMs = (wait: Micros | undefined): number | null => (wait === undefined ? null : wait / MILLISECOND);
    return { p99Ms: inMs(this.waitFor(990)), p999Ms: inMs(this.waitFor(999)) };
  }

  /** Even steps of time show the tail, and even steps of share show the knee. */
  curveWaits(): Micros[] {
    return Array.from({ length: CURVE_STEPS + 1 }, (_, step) => [
      Math.ceil((this.longestBin * step) / CURVE_STEPS) * BIN,
      this.waitFor((1000 * step) / CURVE_STEPS) ?? 0,
    ]).flat();
  }

  private waitFor(permille: number): Micros | undefined {
    let sum = 0;
    for (let bin = 0; this.total > 0 && bin <= this.longestBin; bin++) {
      sum += this.bins[bin] as number;
      if (sum * 1000 >= this.total * permille) return bin * BIN;
    }
    return undefined;
  }
}

export function completenessCurve(frames: WaitTally, sets: WaitTally): CurvePoint[] {
  if (frames.total === 0) return [];
  return [...new Set(frames.curveWaits())]
    .sort((a, b) => a - b)
    .map((wait) => ({ waitMs: wait / MILLISECOND, frames: frames.shareWithin(wait), sets: sets.shareWithin(wait) }));
}
