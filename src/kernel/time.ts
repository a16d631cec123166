/** Whole microseconds: a duration, or a time counted from the start of the run. */
export type Micros = number;

/** Whole microseconds since 1970-01-01 UTC. Exact in a double until the year 2255. */
export type EpochMicros = number;

export const MILLISECOND: Micros = 1_000;
export const SECOND: Micros = 1_000_000;
export const MINUTE: Micros = 60 * SECOND;
export const HOUR: Micros = 60 * MINUTE;
export const DAY: Micros = 24 * HOUR;

/** Later than any event. */
export const NEVER: Micros = Number.POSITIVE_INFINITY;

export const millis = (count: number): Micros => Math.round(count * MILLISECOND);
export const seconds = (count: number): Micros => Math.round(count * SECOND);

export const floorTo = (time: Micros, step: Micros): Micros => Math.floor(time / step) * step;
export const ceilTo = (time: Micros, step: Micros): Micros => Math.ceil(time / step) * step;

/** The remainder that is never negative. */
export const modulo = (value: number, divisor: number): number => value - Math.floor(value / divisor) * divisor;

/** ISO 8601 in UTC, with milliseconds only where there are some. */
export function isoTime(time: EpochMicros): string {
  return new Date(Math.floor(time / MILLISECOND)).toISOString().replace(".000Z", "Z");
}

/** ISO 8601 in UTC, always with six decimals. */
export function isoMicros(time: EpochMicros): string {
  const micros = String(modulo(time, MILLISECOND)).padStart(3, "0");
  return new Date(Math.floor(time / MILLISECOND)).toISOString().replace("Z", `${micros}Z`);
}
