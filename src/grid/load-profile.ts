import { type EpochMicros, floorTo, type Micros, modulo } from "../kernel/time.js";

/** One home's measured consumption, on an even grid of time. Plain data, so that it can cross threads. */
export interface LoadSeries {
  name: string;
  start: EpochMicros;
  step: Micros;
  /** The energy used before each step began: one entry more than there are steps. */
  cumulativeMilliWh: Float64Array;
  /** How many of the steps before each had no data. */
  cumulativeGaps: Uint32Array;
}

/** Energy as a function of time. Every register and interval of a meter comes from one of these. */
export interface Consumption {
  /** Used since some fixed moment, in whole milliwatt-hours. It never falls. */
  milliWhAt(home: number, time: EpochMicros): number;
  hasGap(home: number, from: EpochMicros, to: EpochMicros): boolean;
}

/** Replays measured series, round and round. Home n takes series n, starting over when the series run out. */
export class Replay implements Consumption {
  /** When each series' first row is replayed: at its own time if the run starts within it, or else at the start. */
  private readonly origins: EpochMicros[];

  constructor(
    private readonly series: readonly LoadSeries[],
    runStart: EpochMicros,
  ) {
    this.origins = series.map(({ start, step, cumulativeGaps }) => {
      const isWithin = runStart >= start && runStart < start + step * (cumulativeGaps.length - 1);
      return isWithin ? start : floorTo(runStart, step);
    });
  }

  milliWhAt(home: number, time: EpochMicros): number {
    const { cumulativeMilliWh } = this.seriesOf(home);
    const steps = this.stepsAt(home, time);
    const whole = Math.floor(steps);
    const before = wrappedSum(cumulativeMilliWh, whole);
    // Power is constant within a step.
    return before + Math.round((wrappedSum(cumulativeMilliWh, whole + 1) - before) * (steps - whole));
  }

  hasGap(home: number, from: EpochMicros, to: EpochMicros): boolean {
    const { cumulativeGaps } = this.seriesOf(home);
    const [first, last] = [Math.floor(this.stepsAt(home, from)), Math.ceil(this.stepsAt(home, to))];
    return wrappedSum(cumulativeGaps, last) > wrappedSum(cumulativeGaps, first);
  }

  private seriesOf(home: number): LoadSeries {
    return this.series[home % this.series.length] as LoadSeries;
  }

  private stepsAt(home: number, time: EpochMicros): number {
    return (time - (this.origins[home % this.series.length] as number)) / this.seriesOf(home).step;
  }
}

/** The running total before a step, of a series that repeats without end in both directions. */
function wrappedSum(cumulative: Float64Array | Uint32Array, step: number): number {
  const length = cumulative.length - 1;
  return Math.floor(step / length) * (cumulative[length] as number) + (cumulative[modulo(step, length)] as number);
}
