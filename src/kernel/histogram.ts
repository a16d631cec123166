import { type Histogram as Buckets, build } from "hdr-histogram-js";
import { MILLISECOND, type Micros } from "./time.js";

/** In milliseconds. Every figure is null when nothing was recorded. */
export interface DelaySummary {
  mean: number | null;
  sd: number | null;
  min: number | null;
  p50: number | null;
  p90: number | null;
  p99: number | null;
  max: number | null;
}

export const roundedMillis = (time: Micros): number => Math.round(time) / MILLISECOND;

/** Counts every delay in constant memory. Mean, deviation and extremes are exact; percentiles are good to 0.1 %. */
export class DelayHistogram {
  count = 0;
  private sum = 0;
  private sumOfSquares = 0;
  private min = Number.POSITIVE_INFINITY;
  private max = 0;
  private buckets: Buckets | undefined;

  record(delay: Micros): void {
    this.buckets ??= build({ numberOfSignificantValueDigits: 3, bitBucketSize: 64, autoResize: true });
    this.buckets.recordValue(delay);
    this.count++;
    this.sum += delay;
    this.sumOfSquares += delay * delay;
    if (delay < this.min) this.min = delay;
    if (delay > this.max) this.max = delay;
  }

  summary(): DelaySummary {
    const { buckets, count } = this;
    if (!buckets) return { mean: null, sd: null, min: null, p50: null, p90: null, p99: null, max: null };
    const mean = this.sum / count;
    const percentile = (percent: number): number =>
      roundedMillis(Math.min(this.max, Math.max(this.min, buckets.getValueAtPercentile(percent))));
    return {
      mean: roundedMillis(mean),
      sd: roundedMillis(Math.sqrt(Math.max(0, this.sumOfSquares / count - mean * mean))),
      min: roundedMillis(this.min),
      p50: percentile(50),
      p90: percentile(90),
      p99: percentile(99),
      max: roundedMillis(this.max),
    };
  }
}
