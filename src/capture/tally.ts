import { type Origin, placeOf, type Warn } from "./message.js";

const MAX_KINDS = 100;

/** Counts what a file has again and again, so that each kind gets one warning. */
export class Tally {
  private readonly kinds = new Map<string, { count: number; first: string }>();

  /** `kind` is a plural noun phrase. */
  add(kind: string, origin: Origin, count = 1): void {
    const key = this.kinds.size < MAX_KINDS || this.kinds.has(kind) ? kind : "other problems";
    const entry = this.kinds.get(key) ?? { count: 0, first: placeOf(origin) };
    entry.count += count;
    this.kinds.set(key, entry);
  }

  report(warn: Warn): void {
    for (const [kind, { count, first }] of this.kinds)
      warn(`${kind}: ${count}, ${count > 1 ? "first " : ""}at ${first}`);
    this.kinds.clear();
  }
}
