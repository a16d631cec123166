import { ceilTo, DAY, type EpochMicros, type Micros, SECOND } from "../../src/device/index.js";
import { encodeTimeQuality, type TimeQuality } from "../../src/protocols/c37118/status.js";

type Direction = TimeQuality["leapDirection"];

/** Turns a clock's even count of time into timestamps, which repeat or skip a second at a leap. */
export class LeapSeconds {
  /** From the leaps before the latest. */
  private earlierShift: Micros = 0;
  private latest: { direction: Direction; announcedAt: EpochMicros; at: EpochMicros } | undefined;

  /** It takes the place of a leap that is still pending. */
  announce(clock: EpochMicros, direction: Direction, notice: Micros): void {
    this.earlierShift = this.shiftAt(clock);
    this.latest = { direction, announcedAt: clock, at: ceilTo(clock + notice, SECOND) };
  }

  undo(): void {
    this.earlierShift = 0;
    this.latest = undefined;
  }

  /** What to add to the clock for a timestamp. */
  shiftAt(clock: EpochMicros): Micros {
    const { latest, earlierShift } = this;
    if (!latest || clock < latest.at) return earlierShift;
    return earlierShift + (latest.direction === "add" ? -SECOND : SECOND);
  }

  qualityAt(clock: EpochMicros): number {
    const { latest } = this;
    if (!latest || clock < latest.announcedAt || clock >= latest.at + DAY) return 0;
    return encodeTimeQuality({
      leapDirection: latest.direction,
      leapPending: clock < latest.at,
      leapOccurred: clock >= latest.at,
    });
  }
}
