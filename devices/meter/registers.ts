import {
  type Column,
  type Consumption,
  type EpochMicros,
  type FleetContext,
  Households,
  NEVER,
  Replay,
} from "../../src/device/index.js";
import type { Quality } from "../../src/protocols/metering/reports.js";
import type { MeterOptions } from "./options.js";

/** Assumption: at the start a register shows from 1 to 50 MWh. */
const MIN_OPENING_MILLIWH = 1e9;
const MAX_OPENING_MILLIWH = 5e10;

interface Outage {
  from: EpochMicros;
  to: EpochMicros;
}

/** The fleet's import registers. Each is computed when read: its home's consumption, less what outages prevented. */
export class Registers {
  private readonly sources = new Map<MeterOptions, Consumption>();
  private readonly outages = new Map<number, Outage[]>();

  constructor(
    private readonly fleet: FleetContext<MeterOptions>,
    /** Added to consumption to give the register. */
    private readonly offsets: Column,
  ) {}

  install(meter: number, options: MeterOptions, openingShare: number): void {
    const opening = MIN_OPENING_MILLIWH + Math.floor(openingShare * (MAX_OPENING_MILLIWH - MIN_OPENING_MILLIWH));
    this.outages.delete(meter);
    this.offsets.set(meter, opening - this.source(options).milliWhAt(meter, this.fleet.start));
  }

  milliWhAt(meter: number, options: MeterOptions, time: EpochMicros): number {
    const source = this.source(options);
    let total = this.offsets.get(meter) + source.milliWhAt(meter, time);
    const outages = this.outages.get(meter);
    if (!outages) return total;
    for (const { from, to } of outages) {
      if (from < time) total -= source.milliWhAt(meter, Math.min(to, time)) - source.milliWhAt(meter, from);
    }
    return total;
  }

  quality(meter: number, options: MeterOptions, start: EpochMicros, end: EpochMicros): Quality {
    if (this.outages.get(meter)?.some(({ from, to }) => from < end && to > start)) return "power-down";
    return this.source(options).hasGap(meter, start, end) ? "missing" : "actual";
  }

  beginOutage(meter: number, at: EpochMicros): void {
    this.outages.set(meter, [...(this.outages.get(meter) ?? []), { from: at, to: NEVER }]);
  }

  endOutage(meter: number, at: EpochMicros): void {
    const latest = this.outages.get(meter)?.at(-1);
    if (latest) latest.to = Math.max(latest.from, at);
  }

  /** When the supply last came back, if that still matters. */
  restoredAt(meter: number): EpochMicros {
    const to = this.outages.get(meter)?.at(-1)?.to ?? 0;
    return to === NEVER ? 0 : to;
  }

  /** No earlier time will be asked for again, so the outages before it fold into the offset. */
  forgetBefore(meter: number, options: MeterOptions, time: EpochMicros): void {
    const outages = this.outages.get(meter);
    if (!outages) return;
    const source = this.source(options);
    for (let oldest = outages[0]; oldest && oldest.to <= time; oldest = outages[0]) {
      this.offsets.add(meter, source.milliWhAt(meter, oldest.from) - source.milliWhAt(meter, oldest.to));
      outages.shift();
    }
    if (outages.length === 0) this.outages.delete(meter);
  }

  private source(options: MeterOptions): Consumption {
    let source = this.sources.get(options);
    if (!source) {
      const { start, random, zone } = this.fleet;
      source = options.profile
        ? new Replay(this.fleet.profile(options.profile), start)
        : new Households(random.child("household"), options.dailyUse, zone.offsetAt(start));
      this.sources.set(options, source);
    }
    return source;
  }
}
