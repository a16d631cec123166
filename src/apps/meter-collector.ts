import { DecodeError } from "../kernel/errors.js";
import type { MeterCodec } from "../protocols/metering/reports.js";
import type { App, AppContext } from "./app.js";
import { Seen } from "./seen.js";

/** Collects interval readings, events and the answers to on-demand reads. */
export class MeterCollector implements App {
  private readonly intervals = new Seen();
  private readonly events = new Seen();
  private requests = 0;

  constructor(
    private readonly context: AppContext,
    private readonly codec: MeterCodec,
  ) {}

  receive(sender: number | undefined, payload: Buffer): undefined {
    const { ids, recorder, count, now } = this.context;
    const report = this.codec.decodeReport(payload);
    const device = report.type === "register" ? sender : ids.indexOf(report.id);
    if (device === undefined || device !== (sender ?? device)) {
      throw new DecodeError("a meter's report names a meter that is unknown, or is not its sender");
    }
    if (report.type === "register") {
      count(true);
      recorder.event(device, now(), "read", { registerKwh: report.registerMilliWh / 1e6 });
    } else if (report.type === "event") {
      // A meter that is cut and restored at one instant sends both events with one time.
      const key = report.at + (report.event === "last-gasp" ? 0 : 1);
      if (count(this.events.add(device, key))) recorder.event(device, report.at, report.event);
    } else {
      if (report.end <= report.start) throw new DecodeError("a reading's interval does not end after it starts");
      const interval = Math.floor(report.end / (report.end - report.start));
      if (count(this.intervals.add(device, interval))) recorder.reading(device, report);
    }
  }

  readRequest(): Buffer {
    return this.codec.encodeReadRequest(++this.requests);
  }
}
