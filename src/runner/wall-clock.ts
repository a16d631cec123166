import { getEnvironmentData, setEnvironmentData } from "node:worker_threads";
import { type EpochMicros, MILLISECOND } from "../kernel/time.js";

const SHARED_AS = "gridwave.clockLeadMs";
const PRECISION_MS = 0.05;
/** Some tens of ticks. A clock that a test has stopped gives none. */
const MAX_READS = 200_000;

/** How far a fine clock is ahead of one that counts whole milliseconds, by catching that one's tick. It is never understated. */
export function leadMs(fineMs: () => number, wholeMs: () => number): number {
  let earliest = fineMs();
  let before = wholeMs();
  for (let reads = 0; reads < MAX_READS; reads++) {
    const began = fineMs();
    const whole = wholeMs();
    const latest = fineMs();
    if (whole === before + 1 && latest - earliest < PRECISION_MS) return latest - whole;
    earliest = began;
    before = whole;
  }
  return 0;
}

const monotonicMs = (): number => performance.timeOrigin + performance.now();

// Node reads two clocks in turn for its time origin, and on a busy host is milliseconds out. Workers inherit the correction.
const LEAD_MS = (getEnvironmentData(SHARED_AS) as number | undefined) ?? leadMs(monotonicMs, Date.now);
setEnvironmentData(SHARED_AS, LEAD_MS);

/** The host's time of day, read from its monotonic clock, and so the same on every thread. */
export const wallClock = (): EpochMicros => Math.floor((monotonicMs() - LEAD_MS) * MILLISECOND);
