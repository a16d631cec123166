import { type EpochMicros, type Micros, NEVER } from "../kernel/time.js";
import { wallClock } from "./wall-clock.js";

/**
 * The scenario's time since the start of a live run. Each thread has its own, and all are given the same moments, so
 * they agree however late a thread hears of a pause. It never goes back.
 */
export class RunClock {
  private pausedAt: EpochMicros = NEVER;
  private atLeast: Micros = Number.NEGATIVE_INFINITY;

  constructor(
    private origin: EpochMicros,
    readonly speed: number,
    private readonly wall: () => EpochMicros = wallClock,
  ) {}

  get now(): Micros {
    return Math.max(this.atLeast, Math.floor((Math.min(this.wall(), this.pausedAt) - this.origin) * this.speed));
  }

  get isPaused(): boolean {
    return this.pausedAt !== NEVER && this.wall() >= this.pausedAt;
  }

  pause(at: EpochMicros): void {
    this.atLeast = this.now;
    this.pausedAt = at;
  }

  resume(at: EpochMicros): void {
    this.atLeast = this.now;
    this.origin += Math.max(0, at - this.pausedAt);
    this.pausedAt = NEVER;
  }

  /** Moves a paused clock on to the instant in which a command takes effect: the run's next, unless one is set. */
  step(notBefore: Micros = 0): void {
    if (this.pausedAt !== NEVER) this.atLeast = Math.max(this.now + 1, notBefore, 1);
  }
}
