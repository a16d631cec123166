/** The least wait at which so much would have been in time. Null where losses alone keep it below that. */
export interface NeededWaits {
  p99Ms: number | null;
  p999Ms: number | null;
}

/** Shares are from 0 to 1. A set is all the frames of one timestamp. */
export interface CurvePoint {
  waitMs: number;
  frames: number;
  sets: number;
}

export interface PdcResult {
  mode: "absolute" | "relative";
  waitMs: number;
  /** Null until an input has been configured. */
  rate: number | null;
  /** An input that has sent no readable data frame is `silent`, and nothing is expected of it. */
  inputs: { total: number; silent: number };
  /** `expected` is the sum of the other three. */
  frames: { expected: number; onTime: number; late: number; lost: number };
  /** Frames that took no place in a set. */
  dropped: { duplicate: number; early: number; tooOld: number; betweenSlots: number; undecodable: number };
  /** `counted` leaves out the last few of those published, whose slowest frames may still be on their way. */
  sets: { published: number; counted: number; complete: number };
  /** At the wait that was set. Null until something was expected. */
  completeness: { frames: number | null; sets: number | null };
  /** What other waits would have given, for the same arrivals. */
  curve: CurvePoint[];
  waitFor: { frames: NeededWaits; sets: NeededWaits };
  /** Times that the timestamps leapt so far ahead that alignment began afresh. */
  timeJumps: number;
  outputStreams: number;
}
