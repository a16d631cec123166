import { type EpochMicros, type Micros, SECOND } from "../../src/device/index.js";
import { CLOCK_STATES, encodeStat, encodeTimeQuality, TIME_ERRORS } from "../../src/protocols/c37118/status.js";

/** Assumption: a locked clock is good to 50 ns, and the error that it reports grows from there. */
const LOCKED_ERROR_SECONDS = 50e-9;
const FIRST_TIME_ERROR = { code: TIME_ERRORS.indexOf("<100ns"), seconds: 100e-9 };
const FIRST_CLOCK_STATE = { code: CLOCK_STATES.indexOf("1ns"), seconds: 1e-9 };

/** Both scales go up by a decade a step. */
const codeFor = (seconds: number, first: { code: number; seconds: number }): number =>
  first.code + Math.max(0, Math.floor(Math.log10(seconds / first.seconds)) + 1);

/** A PMU's lock to its time source, and the error that its clock gathers without it. */
export class TimeSync {
  private lostAt: EpochMicros | undefined;
  private restoredAt = Number.POSITIVE_INFINITY;
  private drift = 0;

  /** Losing what is lost already changes nothing. */
  lose(now: EpochMicros, drift: number): void {
    if (this.isLostAt(now)) return;
    this.lostAt = now;
    this.restoredAt = Number.POSITIVE_INFINITY;
    this.drift = drift;
  }

  /** The clock steps back to UTC. */
  restore(now: EpochMicros): void {
    this.restoredAt = Math.min(this.restoredAt, now);
  }

  /** How much faster than UTC the clock runs. */
  driftAt(time: EpochMicros): number {
    return this.isLostAt(time) ? this.drift : 0;
  }

  /** How far ahead the clock is when it would otherwise show `time`. Not rounded: a microsecond is 0.02°. */
  errorAt(time: EpochMicros): Micros {
    const drift = this.driftAt(time);
    return drift === 0 ? 0 : ((time - (this.lostAt as EpochMicros)) * drift) / (1 + drift);
  }

  /** A locked PMU leaves STAT's time error unused, as one of 2005 always does. */
  statAt(time: EpochMicros, version: 2005 | 2011): number {
    if (!this.isLostAt(time)) return 0;
    const seconds = (time - (this.lostAt as EpochMicros)) / SECOND;
    const unlockedFor = seconds < 10 ? "<10s" : seconds < 100 ? "<100s" : seconds <= 1000 ? "<=1000s" : ">1000s";
    const timeError =
      version === 2005 ? "unused" : (TIME_ERRORS[codeFor(this.boundSeconds(time), FIRST_TIME_ERROR)] ?? "unknown");
    return encodeStat({ syncLost: true, unlockedFor, timeError });
  }

  qualityAt(time: EpochMicros): number {
    if (!this.isLostAt(time)) return 0;
    const code = codeFor(this.boundSeconds(time), FIRST_CLOCK_STATE);
    return encodeTimeQuality({ clock: code > CLOCK_STATES.indexOf("10s") ? "fault" : CLOCK_STATES[code] });
  }

  private isLostAt(time: EpochMicros): boolean {
    return this.lostAt !== undefined && time >= this.lostAt && time < this.restoredAt;
  }

  private boundSeconds(time: EpochMicros): number {
    return LOCKED_ERROR_SECONDS + Math.abs(this.errorAt(time)) / SECOND;
  }
}
