import { DelayHistogram, type DelaySummary } from "../../kernel/histogram.js";
import { MILLISECOND, type Micros } from "../../kernel/time.js";

/** IEC 61850-5, edition 2, tightest first. What is slower than all of them is TT0. */
const CLASSES = [
  { name: "TT6", performance: "P1", limitMs: 3 },
  { name: "TT5", performance: "P2", limitMs: 10 },
  { name: "TT4", performance: "P3", limitMs: 20 },
  { name: "TT3", performance: "P4", limitMs: 100 },
  { name: "TT2", performance: "P5", limitMs: 500 },
  { name: "TT1", performance: "P6", limitMs: 1000 },
] as const;

export interface TransferSummary {
  /** One for each change of state and subscriber. */
  expected: number;
  arrived: number;
  timeMs: DelaySummary;
  /** How many arrived within each class's limit. */
  within: Record<string, number>;
  /** The tightest class that every one met. One that never arrived meets none. Null if none was expected. */
  class: string | null;
  performanceClass: string | null;
}

/** Times from a change of state to the first copy of it that a subscriber takes. */
export class TransferTimes {
  private expected = 0;
  private readonly times = new DelayHistogram();
  private readonly classes = CLASSES.map((limits) => ({ ...limits, met: 0 }));

  expect(count: number): void {
    this.expected += count;
  }

  arrived(time: Micros): void {
    this.times.record(time);
    for (const each of this.classes) if (time <= each.limitMs * MILLISECOND) each.met++;
  }

  summary(): TransferSummary {
    const { expected, times, classes } = this;
    const tightest = expected > 0 ? classes.find(({ met }) => met >= expected) : undefined;
    return {
      expected,
      arrived: times.count,
      timeMs: times.summary(),
      within: Object.fromEntries(classes.map(({ name, met }) => [name, met])),
      class: expected > 0 ? (tightest?.name ?? "TT0") : null,
      performanceClass: tightest?.performance ?? null,
    };
  }
}
