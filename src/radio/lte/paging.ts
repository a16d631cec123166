import type { Kernel, Schedule } from "../../kernel/kernel.js";
import { ceilTo, type Micros } from "../../kernel/time.js";
import { SUBFRAME } from "./link.js";

const FRAME: Micros = 10 * SUBFRAME;
/** TS 36.304, 7.2: with one occasion to a frame, it is subframe 9. The page is heard when that ends. */
const OCCASION_END: Micros = 10 * SUBFRAME;
/** TS 36.331, maxPageRec. */
const PAGES_PER_OCCASION = 16;

/** Wakes idle devices. Each listens once a cycle, and a device that finds its occasion full waits for the next. */
export class Paging<Device> {
  private readonly occasions = new Map<Micros, Device[]>();
  private readonly send: Schedule<number>;

  constructor(
    private readonly kernel: Kernel,
    private readonly cycle: Micros,
    wake: (device: Device) => void,
  ) {
    this.send = kernel.indexHandler(() => {
      const paged = this.occasions.get(kernel.now) ?? [];
      this.occasions.delete(kernel.now);
      for (const device of paged) wake(device);
    });
  }

  page(device: Device, identity: number): void {
    const offset = (identity % (this.cycle / FRAME)) * FRAME + OCCASION_END;
    let at = ceilTo(this.kernel.now + SUBFRAME - offset, this.cycle) + offset;
    while (this.occasions.get(at)?.length === PAGES_PER_OCCASION) at += this.cycle;
    const paged = this.occasions.get(at);
    if (paged) paged.push(device);
    else {
      this.occasions.set(at, [device]);
      this.send(at, 0);
    }
  }
}
