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
  /** The first event has been taken, and its place is still empty. */
  private hasHole = false;

  /** The first event's time, or NEVER when there is none. These four hold only after `close`. */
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
    if (!this.hasHole && 2 * this.size === this.keys.length) this.grow();
    const place = this.hasHole ? this.sink(time, order) : this.rise(time, order);
    const { keys, values } = this;
    keys[2 * place] = time;
    keys[2 * place + 1] = order;
    values[2 * place] = action;
    values[2 * place + 1] = argument;
  }

  /** Most events schedule another that comes soon. Leaving the first place empty lets that one drop straight in. */
  removeFirst(): void {
    this.hasHole = true;
  }

  /** Fills the first place, if nothing has been pushed since it was emptied. */
  close(): void {
    if (!this.hasHole) return;
    const { keys } = this;
    const last = --this.size;
    this.move(last, this.sink(keys[2 * last] as number, keys[2 * last + 1] as number));
    keys[2 * last] = NEVER;
  }

  /** Adds a place at the bottom, and moves it up to where this key belongs. */
  private rise(time: Micros, order: number): number {
    const { keys } = this;
    let hole = this.size++;
    while (hole > 0) {
      const parent = (hole - 1) >> 2;
      const parentTime = keys[2 * parent] as number;
      if (parentTime < time || (parentTime === time && (keys[2 * parent + 1] as number) < order)) break;
      this.move(parent, hole);
      hole = parent;
    }
    return hole;
  }

  /** Moves the hole at the top down to where this key belongs. */
  private sink(time: Micros, order: number): number {
    const { keys, size } = this;
    this.hasHole = false;
    for (let hole = 0; ; ) {
      let best = hole;
      let bestTime = time;
      let bestOrder = order;
      const end = Math.min(ARITY * hole + ARITY + 1, size);
      for (let child = ARITY * hole + 1; child < end; child++) {
        const childTime = keys[2 * child] as number;
        if (childTime > bestTime || (childTime === bestTime && (keys[2 * child + 1] as number) > bestOrder)) continue;
        best = child;
        bestTime = childTime;
        bestOrder = keys[2 * child + 1] as number;
      }
      if (best === hole) return hole;
      this.move(best, hole);
      hole = best;
    }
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
