import { Column } from "../../kernel/column.js";
import { DecodeError } from "../../kernel/errors.js";
import { INTERVAL_RUNS, Seen } from "../../kernel/seen.js";
import type { EpochMicros, Micros } from "../../kernel/time.js";
import {
  type IntervalReading,
  METER_EVENTS,
  type MeterCodec,
  type MeterReport,
} from "../../protocols/metering/reports.js";
import type { App, AppContext } from "../app.js";
import type { Span } from "./visit.js";

/** What a job can wait for: a meter that is back, or a reading that has passed others by. */
export type Cue = "power-up" | "gap";

/** Collects interval readings, events and the answers to on-demand reads. */
export class MeterCollector implements App {
  private readonly intervals = new Seen(INTERVAL_RUNS);
  /** Each meter's intervals are numbered from the first that was heard of, so that a drifting clock repeats no number. */
  private readonly firstEnds = Column.float64();
  private readonly events = new Seen();
  private readonly listeners: Record<Cue, ((device: number) => void)[]> = { "power-up": [], gap: [] };
  private requests = 0;

  constructor(
    private readonly context: AppContext,
    /** An app that decodes for itself gives none, and calls only `take`. */
    private readonly codec?: MeterCodec,
  ) {
    for (const table of [this.intervals, this.firstEnds, this.events]) table.reserve(context.ids.count);
  }

  receive(sender: number | undefined, payload: Buffer): undefined {
    if (this.codec) this.take(sender, this.codec.decodeReport(payload));
  }

  /** Records a report that has been decoded. Throws a DecodeError for one that cannot be right. */
  take(sender: number | undefined, report: MeterReport): void {
    const { ids, recorder, count, now } = this.context;
    const device = report.type === "register" ? sender : ids.indexOf(report.id);
    if (device === undefined || device !== (sender ?? device)) {
      throw new DecodeError("a meter's report names a meter that is unknown, or is not its sender");
    }
    if (report.type === "register") {
      count(true);
      recorder.event(device, now(), "read", { registerKwh: report.registerMilliWh / 1e6 });
    } else if (report.type === "event") {
      // A meter that is cut and restored at one instant sends both events with one time.
      const key = report.at + METER_EVENTS.indexOf(report.event);
      if (!count(this.events.add(device, key))) return;
      recorder.event(device, report.at, report.event);
      this.context.watchMeter?.(device, report);
      if (report.event === "power-up") this.cue("power-up", device);
    } else {
      if (report.end <= report.start) throw new DecodeError("a reading's interval does not end after it starts");
      const length = report.end - report.start;
      const before = this.listeners.gap.length > 0 ? this.latestEnd(device, length) : undefined;
      count(this.keep(device, report));
      if (before !== undefined && report.end - before > 1.5 * length) this.cue("gap", device);
    }
  }

  /** Records a reading, unless it has that one. Returns whether it did. */
  keep(device: number, reading: IntervalReading): boolean {
    if (this.firstEnds.get(device) === 0) this.firstEnds.set(device, reading.end);
    const isNew = this.intervals.add(
      device,
      Math.round((reading.end - this.firstEnds.get(device)) / (reading.end - reading.start)),
    );
    if (isNew) this.context.recorder.reading(device, reading);
    return isNew;
  }

  listen(cue: Cue, listener: (device: number) => void): void {
    this.listeners[cue].push(listener);
  }

  latestEnd(device: number, every: Micros): EpochMicros | undefined {
    const highest = this.intervals.highest(device);
    return highest === undefined ? undefined : this.firstEnds.get(device) + highest * every;
  }

  /** Of the intervals that end in a span, those that it lacks. Each hole has a margin, for stamps that drift. */
  missing(device: number, every: Micros, span: Span): Span[] {
    const origin = this.firstEnds.get(device);
    if (origin === 0) return span.to > span.from ? [span] : [];
    const range = { first: Math.ceil((span.from - origin) / every), last: Math.floor((span.to - origin) / every) };
    const margin = Math.floor(every / 4);
    return this.intervals
      .holes(device, range)
      .map(({ first, last }) => ({ from: origin + first * every - margin, to: origin + last * every + margin }));
  }

  private cue(cue: Cue, device: number): void {
    for (const listener of this.listeners[cue]) listener(device);
  }

  readRequest(): Buffer {
    return this.codec?.encodeReadRequest(++this.requests) ?? Buffer.alloc(0);
  }
}
