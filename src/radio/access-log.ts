import { DelayHistogram } from "../kernel/histogram.js";
import type { Micros } from "../kernel/time.js";
import type { AccessStats } from "./cell.js";

/** The counters of a random-access channel. */
export class AccessLog {
  started = 0;
  failed = 0;
  attempts = 0;
  collided = 0;
  collidedOpportunities = 0;
  private attemptsOfSuccesses = 0;
  private readonly delay = new DelayHistogram();

  succeed(delay: Micros, attempts: number): void {
    this.delay.record(delay);
    this.attemptsOfSuccesses += attempts;
  }

  stats(opportunities: number): AccessStats {
    const { started, failed, attempts, collided, collidedOpportunities } = this;
    const succeeded = this.delay.count;
    const meanAttempts = succeeded > 0 ? this.attemptsOfSuccesses / succeeded : null;
    const delayMs = this.delay.summary();
    return {
      started,
      succeeded,
      failed,
      attempts,
      collided,
      opportunities,
      collidedOpportunities,
      meanAttempts,
      delayMs,
    };
  }
}
