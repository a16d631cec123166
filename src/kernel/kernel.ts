import { EventHeap } from "./event-heap.js";
import { Slots } from "./slots.js";
import { type Micros, NEVER, SECOND } from "./time.js";

/**
 * Orders events that share a time. Every arrival comes before any frame tick, so that a sample taken on a frame
 * boundary always makes that frame. Within a phase, events keep the order in which they were scheduled.
 */
export type Phase = "arrival" | "tick";

const TICK_ORDER_OFFSET = 2 ** 52;
/** Events further off than this wait in a second heap, so that a million idle timers do not slow the busy few. */
const NEAR_HORIZON: Micros = SECOND / 2;

/** Schedules one handler, with an argument, at a time. A time in the past means now. */
export type Schedule<T> = (time: Micros, argument: T) => void;

/** The discrete-event kernel. It has no clock of its own: a driver moves it with `advanceTo`. */
export class Kernel {
  now: Micros = 0;
  /** Schedules a closure. For rare events: frequent ones register a handler once. */
  readonly call: Schedule<() => void>;

  private readonly near = new EventHeap();
  private readonly far = new EventHeap();
  private readonly handlers: ((argument: number) => void)[] = [];
  private scheduled = 0;

  constructor() {
    this.call = this.handler<() => void>((callback) => callback());
  }

  /** Registers a handler whose argument is a 32-bit integer. Its events allocate nothing. */
  indexHandler(handle: (index: number) => void, phase: Phase = "arrival"): Schedule<number> {
    const action = this.handlers.push(handle) - 1;
    const orderOffset = phase === "tick" ? TICK_ORDER_OFFSET : 0;
    return (time, index) => {
      const heap = time - this.now > NEAR_HORIZON ? this.far : this.near;
      heap.push(Math.max(time, this.now), orderOffset + this.scheduled++, action, index);
    };
  }

  /** Registers a handler whose argument is any value. */
  handler<T>(handle: (argument: T) => void, phase: Phase = "arrival"): Schedule<T> {
    const waiting = new Slots<T>();
    const schedule = this.indexHandler((slot) => handle(waiting.take(slot)), phase);
    return (time, argument) => schedule(time, waiting.add(argument));
  }

  /** The time of the next event, or NEVER. */
  nextDeadline(): Micros {
    return Math.min(this.near.time, this.far.time);
  }

  /**
   * Runs every event up to and including `time`, and returns true. Returns false if it stopped at `maxEvents`,
   * with `now` at the last event run.
   */
  advanceTo(time: Micros, maxEvents = Number.POSITIVE_INFINITY): boolean {
    const { near, far, handlers } = this;
    for (let count = 0; ; count++) {
      const heap = near.time < far.time || (near.time === far.time && near.order < far.order) ? near : far;
      if (heap.time > time || heap.time === NEVER) break;
      if (count >= maxEvents) return false;
      const handle = handlers[heap.action] as (argument: number) => void;
      const argument = heap.argument;
      this.now = heap.time;
      heap.removeFirst();
      handle(argument);
    }
    if (time > this.now) this.now = time;
    return true;
  }
}
