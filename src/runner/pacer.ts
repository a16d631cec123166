import type { DelayHistogram } from "../kernel/histogram.js";
import type { Kernel } from "../kernel/kernel.js";
import { type EpochMicros, MILLISECOND, type Micros, NEVER } from "../kernel/time.js";
import { RunClock } from "./run-clock.js";

/** A timer is good to about a millisecond, so the last stretch before an event is waited out on a futex. */
const FINE_WAIT: Micros = 2 * MILLISECOND;
/** Sockets are not heard during a fine wait, so each is short. */
const MAX_BLOCK: Micros = MILLISECOND / 2;
/** When the engine is behind, sockets get a turn after this much catching up. */
const SLICE: Micros = MILLISECOND;
/** The least, when a write waits for that turn. Further behind, fewer and larger writes help it to catch up. */
const WRITE_SLICE: Micros = MILLISECOND / 5;
const EVENTS_BETWEEN_LOOKS = 32;
const MAX_SLEEP_MS = 1000;

export interface PacerLimits {
  /** The wall-clock time at which the kernel's time is 0. */
  origin: EpochMicros;
  duration: Micros;
  /** This, like the error, is in wall-clock time. */
  maxLag: Micros;
  /** The kernel's seconds in each of the wall clock's. */
  speed: number;
}

/** Moves a kernel along with the wall clock, never ahead of it, and measures how late its output is. */
export class Pacer {
  /** When the last write that went ahead of the kernel was due. */
  writtenUpTo: Micros = 0;
  /** Call `wake` after changing it. */
  readonly clock: RunClock;
  private readonly futex = new Int32Array(new SharedArrayBuffer(4));
  private unwritten: Micros[] = [];
  private sleep: NodeJS.Timeout | undefined;
  private isStopped = false;

  constructor(
    private readonly kernel: Kernel,
    private readonly limits: PacerLimits,
    /** From each packet's modelled arrival until the write that carried it had been made. */
    private readonly error: DelayHistogram,
    /** Called once: with nothing at the end of the duration, or with the lag if that passed its limit. */
    private readonly onEnd: (lag?: Micros) => void,
    /** Makes the writes that are known to be due by then. It is called between the kernel's events. */
    private readonly writeDue: (now: Micros) => void = () => {},
  ) {
    this.clock = new RunClock(limits.origin, limits.speed);
    setImmediate(this.turn);
  }

  /** The time that the kernel should be at. */
  get now(): Micros {
    return this.clock.now;
  }

  /** Something has been scheduled from outside, perhaps earlier than the pacer means to wake. */
  wake(): void {
    if (!this.sleep) return;
    clearTimeout(this.sleep);
    this.sleep = undefined;
    setImmediate(this.turn);
  }

  noteWrite(when: "now" | "next-tick" | Micros): void {
    if (this.isStopped) return;
    if (typeof when === "number") this.writtenUpTo = Math.max(this.writtenUpTo, when);
    if (when !== "next-tick") this.error.record(this.wallTime(this.now - (when === "now" ? this.kernel.now : when)));
    // Microtasks run after everything that was put off to the next tick.
    else if (this.unwritten.push(this.kernel.now) === 1) queueMicrotask(this.measure);
  }

  /** Runs on until it is stopped. */
  liftDuration(): void {
    this.limits.duration = NEVER;
  }

  stop(): void {
    this.isStopped = true;
    clearTimeout(this.sleep);
  }

  private wallTime(span: Micros): Micros {
    return span > 0 ? Math.ceil(span / this.limits.speed) : 0;
  }

  private readonly measure = (): void => {
    const { now } = this;
    for (const due of this.unwritten) this.error.record(this.wallTime(now - due));
    this.unwritten = [];
  };

  private readonly turn = (): void => {
    this.sleep = undefined;
    if (this.isStopped) return;
    const { kernel } = this;
    const { duration, maxLag } = this.limits;
    const due = Math.min(kernel.nextDeadline(), duration);
    const left = this.wallTime(due - this.now);
    const wait = left > 0 && this.clock.isPaused ? NEVER : left;
    if (wait > FINE_WAIT) {
      this.sleep = setTimeout(this.turn, Math.min(MAX_SLEEP_MS, (wait - FINE_WAIT) / MILLISECOND));
      return;
    }
    if (wait > 0) Atomics.wait(this.futex, 0, 0, Math.min(wait, MAX_BLOCK) / MILLISECOND);

    const { now } = this;
    const lag = this.wallTime(now - due);
    if (lag > maxLag) this.end(lag);
    else if (this.catchUp(now, lag) && now >= duration) this.end();
    else setImmediate(this.turn);
  };

  /** Returns false if its slice ran out first. */
  private catchUp(now: Micros, lag: Micros): boolean {
    const writeSlice = Math.min(SLICE, Math.max(WRITE_SLICE, lag / 2));
    // The run holds the instant at which it starts, and not the one at which it ends.
    const last = this.limits.duration - 1;
    const target = Math.min(now, last);
    this.writeDue(target);
    while (!this.kernel.advanceTo(target, EVENTS_BETWEEN_LOOKS)) {
      const present = this.now;
      if (!this.isStopped) this.writeDue(Math.min(present, last));
      if (this.wallTime(present - now) > (this.unwritten.length > 0 ? writeSlice : SLICE)) return false;
    }
    // Those that the engine, being behind, has only just told of.
    if (!this.isStopped) this.writeDue(target);
    return true;
  }

  private end(lag?: Micros): void {
    this.stop();
    this.onEnd(lag);
  }
}
