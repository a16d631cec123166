import { DAY, type EpochMicros, floorTo, MILLISECOND, type Micros, SECOND } from "./time.js";

const MAX_CACHED_DAYS = 100_000;

/** An IANA time zone. Throws a RangeError for a name that the runtime does not know. */
export class TimeZone {
  private readonly format: Intl.DateTimeFormat | undefined;
  private readonly offsetAtMidnightUtc = new Map<EpochMicros, Micros>();

  constructor(readonly name: string) {
    if (name === "UTC") return;
    this.format = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
  }

  /** Local time less UTC at that instant. */
  offsetAt(time: EpochMicros): Micros {
    if (!this.format) return 0;
    // Intl is slow, so it is asked once a day, and for each instant only on days when the clocks change.
    const midnight = floorTo(time, DAY);
    const offset = this.cachedOffset(midnight);
    return offset === this.cachedOffset(midnight + DAY) ? offset : this.lookUp(time);
  }

  /** The instants at which local clocks show this time, earliest first: none in a skipped hour, two in a repeated one. */
  instantsOf(local: EpochMicros): EpochMicros[] {
    const offsets = new Set([this.offsetAt(local - DAY), this.offsetAt(local + DAY)]);
    return [...offsets]
      .map((offset) => local - offset)
      .filter((instant) => instant + this.offsetAt(instant) === local)
      .sort((a, b) => a - b);
  }

  private cachedOffset(midnight: EpochMicros): Micros {
    let offset = this.offsetAtMidnightUtc.get(midnight);
    if (offset === undefined) {
      if (this.offsetAtMidnightUtc.size >= MAX_CACHED_DAYS) this.offsetAtMidnightUtc.clear();
      offset = this.lookUp(midnight);
      this.offsetAtMidnightUtc.set(midnight, offset);
    }
    return offset;
  }

  private lookUp(time: EpochMicros): Micros {
    const match = /GMT([+-])(\d\d):(\d\d)(?::(\d\d))?/.exec(this.format?.format(time / MILLISECOND) ?? "");
    if (!match) return 0;
    const size = (Number(match[2]) * 3600 + Number(match[3]) * 60 + Number(match[4] ?? 0)) * SECOND;
    return match[1] === "-" && size > 0 ? -size : size;
  }
}
