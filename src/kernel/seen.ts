import { Table } from "./column.js";

const USUAL_EARLIER_RUNS = 16;
/** For a meter's intervals, whose holes are filled days later. */
export const INTERVAL_RUNS = 128;

/** Both ends belong to it. */
export interface Run {
  first: number;
  last: number;
}

/** For each device, a set of whole numbers that mostly come in sequence. A device with no holes costs 16 bytes. */
export class Seen {
  private readonly rows = Table.float64(2);
  /** Each device's highest unbroken run: its last number, and how many it holds. */
  private readonly lasts = this.rows.column();
  private readonly lengths = this.rows.column();
  /** The runs below that, lowest first. */
  private readonly earlier = new Map<number, Run[]>();

  /** Past `maxEarlierRuns` a device's lowest run is forgotten, and its numbers pass as new. */
  constructor(private readonly maxEarlierRuns = USUAL_EARLIER_RUNS) {}

  reserve(devices: number): void {
    this.rows.reserve(devices);
  }

  has(device: number, number: number): boolean {
    const last = this.lasts.get(device);
    if (number > last - this.lengths.get(device)) return number <= last;
    return this.earlier.get(device)?.some((run) => number >= run.first && number <= run.last) ?? false;
  }

  highest(device: number): number | undefined {
    return this.lengths.get(device) === 0 ? undefined : this.lasts.get(device);
  }

  /** Returns whether the number is new. */
  add(device: number, number: number): boolean {
    const length = this.lengths.get(device);
    if (length === 0 || number === this.lasts.get(device) + 1) {
      this.lasts.set(device, number);
      this.lengths.set(device, length + 1);
    } else if (this.has(device, number)) return false;
    else this.insert(device, number);
    return true;
  }

  /** The runs of numbers within `range` that are not in the set, as far back as it remembers. */
  holes(device: number, range: Run): Run[] {
    const runs = this.runsOf(device);
    const holes: Run[] = [];
    let next = runs.length > this.maxEarlierRuns ? Math.max(range.first, runs[0]?.first ?? 0) : range.first;
    for (const { first, last } of runs) {
      if (first > next && next <= range.last) holes.push({ first: next, last: Math.min(first - 1, range.last) });
      next = Math.max(next, last + 1);
    }
    return next <= range.last ? [...holes, { first: next, last: range.last }] : holes;
  }

  private runsOf(device: number): Run[] {
    const [last, length] = [this.lasts.get(device), this.lengths.get(device)];
    return length === 0 ? [] : [...(this.earlier.get(device) ?? []), { first: last - length + 1, last }];
  }

  private insert(device: number, number: number): void {
    const runs = this.runsOf(device);
    const place = runs.findLastIndex(({ last }) => last < number) + 1;
    const [below, above] = [runs[place - 1], runs[place]];
    const joinsBelow = below?.last === number - 1;
    const joinsAbove = above?.first === number + 1;
    const joined = { first: joinsBelow ? below.first : number, last: joinsAbove ? above.last : number };
    runs.splice(joinsBelow ? place - 1 : place, Number(joinsBelow) + Number(joinsAbove), joined);
    const { first, last } = runs.pop() as Run;
    this.lasts.set(device, last);
    this.lengths.set(device, last - first + 1);
    // The newest is kept even if it is the lowest, as after a clock is set back.
    if (runs.length > this.maxEarlierRuns) runs.splice(runs[0] === joined ? 1 : 0, 1);
    if (runs.length > 0) this.earlier.set(device, runs);
    else this.earlier.delete(device);
  }
}
