import { type Micros, NEVER } from "./time.js";

const INITIAL_CAPACITY = 256;
/** Four children to a node: half the depth of a binary heap, and siblings share a cache line. */
const ARITY = 4;

/** A min-heap of (time, order, action, argument) in typed arrays, so that the collector never visits an event. */
export class EventHeap {
  private size = 0;
  /** Time and order of each event, side by side. */
  private keys = new Float64Array(2 * INITIAL_CAPACITY).fill(NEVER);
  /** Action and argument of each event, side by side. */
  private values = new Int32Array(2 * INITIAL_CAPACITY);

  /** The first event's time, or NEVER when there is none. */
  get time(): Micros {
    return this.keys[0] as number;
  }

  get order(): number {
    return this.keys[1] as number;
  }

  get action(): number {
    return this.values[0] as number;
  }

  get argument(): number {
    return this.values[1] as number;
  }

  push(time: Micros, order: number, action: number, argument: number): void {
    if (2 * this.size === this.keys.length) this.grow();
    const { keys, values } = this;
    let hole = this.size++;
    while (hole > 0) {
      const parent = (hole - 1) >> 2;
      const parentTime = keys[2 * parent] as number;
      if (parentTime < time || (parentTime === time && (keys[2 * parent + 1] as number) < order)) break;
      this.move(parent, hole);
      hole = parent;
    }
    keys[2 * hole] = time;
    keys[2 * hole + 1] = order;
    values[2 * hole] = action;
    values[2 * hole + 1] = argument;
  }

  removeFirst(): void {
    const { keys } = this;
    const last = --this.size;
    let hole = 0;
    for (;;) {
      // The last event competes with the hole's children; where it wins, it fills the hole.
      let best = last;
      let bestTime = keys[2 * last] as number;
      const end = Math.min(ARITY * hole + ARITY + 1, last);
      for (let child = ARITY * hole + 1; child < end; child++) {
        const time = keys[2 * child] as number;
        if (
          time < bestTime ||
          (time === bestTime && (keys[2 * child + 1] as number) < (keys[2 * best + 1] as number))
        ) {
          best = child;
          bestTime = time;
        }
      }
      this.move(best, hole);
      if (best === last) break;
      hole = best;
    }
    keys[2 * last] = NEVER;
  }

  private move(from: number, to: number): void {
    const { keys, values } = this;
    keys[2 * to] = keys[2 * from] as number;
    keys[2 * to + 1] = keys[2 * from + 1] as number;
    values[2 * to] = values[2 * from] as number;
    values[2 * to + 1] = values[2 * from + 1] as number;
  }

  private grow(): void {
    const keys = new Float64Array(2 * this.keys.length);
    const values = new Int32Array(2 * this.values.length);
    keys.set(this.keys);
    values.set(this.values);
    this.keys = keys;
    this.values = values;
  }
}
