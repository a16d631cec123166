import { Table } from "../kernel/column.js";

/** Runs before a device's latest gap that are remembered. A copy of something older than that passes as new. */
const MAX_EARLIER_RUNS = 16;

/** Spots duplicates among numbers that mostly come in sequence. A device with no gaps costs 16 bytes. */
export class Seen {
  private readonly rows = Table.float64(2);
  /** Each device's latest unbroken run: its last number, and how many it holds. */
  private readonly lasts = this.rows.column();
  private readonly lengths = this.rows.column();
  private readonly earlier = new Map<number, { last: number; length: number }[]>();

  /** Returns whether the number is new. */
  add(device: number, number: number): boolean {
    const last = this.lasts.get(device);
    const length = this.lengths.get(device);
    const runs = this.earlier.get(device);
    if (number <= last && number > last - length) return false;
    if (runs?.some((run) => number <= run.last && number > run.last - run.length)) return false;
    const continues = length > 0 && number === last + 1;
    if (length > 0 && !continues)
      this.earlier.set(device, [...(runs ?? []).slice(1 - MAX_EARLIER_RUNS), { last, length }]);
    this.lasts.set(device, number);
    this.lengths.set(device, continues ? length + 1 : 1);
    return true;
  }
}
