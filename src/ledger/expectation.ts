import { InputError } from "../kernel/errors.js";
import { MILLISECOND } from "../kernel/time.js";
import { duration, share } from "../kernel/units.js";
import { type ReadingTally, type Tally, totalDropped } from "./ledger.js";

/** What an expectation can look at. */
export interface FleetTallies {
  up: Tally;
  down: Tally;
  readings: ReadingTally;
}

export type MetricUnit = "share" | "count" | "ms";

type LatencyFigure = "mean" | "p50" | "p90" | "p99" | "max";

interface Metric {
  unit: MetricUnit;
  /** Null when there is no sample behind it. */
  of(tally: Tally, readings: ReadingTally): number | null;
}

const ratio = (part: number, whole: number): number | null => (whole > 0 ? part / whole : null);
/** Messages whose fate is known, or whose deadline has passed. */
const judged = (tally: Tally): number => tally.sent - tally.pending + tally.overdue;
const latency = (figure: LatencyFigure): Metric => ({
  unit: "ms",
  of: (tally) => tally.latencyMs[figure],
});

type MetricName = "delivered" | "onTime" | "complete" | "sent" | "dropped" | `latency.${LatencyFigure}`;

export const METRICS: Readonly<Record<MetricName, Metric>> = {
  delivered: { unit: "share", of: (tally) => ratio(tally.delivered, judged(tally)) },
  onTime: { unit: "share", of: (tally) => ratio(tally.onTime, judged(tally)) },
  complete: { unit: "share", of: (_, readings) => ratio(readings.delivered, readings.measured - readings.underWay) },
  sent: { unit: "count", of: (tally) => tally.sent },
  dropped: { unit: "count", of: (tally) => (tally.sent > 0 ? totalDropped(tally) : null) },
  "latency.mean": latency("mean"),
  "latency.p50": latency("p50"),
  "latency.p90": latency("p90"),
  "latency.p99": latency("p99"),
  "latency.max": latency("max"),
};

const OPERATORS: Record<string, (actual: number, wanted: number) => boolean> = {
  ">=": (actual, wanted) => actual >= wanted,
  "<=": (actual, wanted) => actual <= wanted,
  "==": (actual, wanted) => actual === wanted,
  "!=": (actual, wanted) => actual !== wanted,
  ">": (actual, wanted) => actual > wanted,
  "<": (actual, wanted) => actual < wanted,
  "=": (actual, wanted) => actual === wanted,
};

const SYNTAX = /^\s*([^.\s]+)\.(?:(up|down)\.)?([\w.]+)\s*(>=|<=|==|!=|>|<|=)\s*(\S.*?)\s*$/;

export interface Verdict {
  expect: string;
  /** A share from 0 to 1, a count or milliseconds. Null with no sample behind it. */
  actual: number | null;
  unit: MetricUnit;
  passed: boolean;
}

/** `FLEET.METRIC OP VALUE`, such as `homes.delivered >= 99%`. `FLEET.down.METRIC` looks at the downlink. */
export class Expectation {
  readonly fleet: string;
  private readonly direction: "up" | "down";
  private readonly metric: Metric;
  private readonly holds: (actual: number) => boolean;

  /** Throws an InputError that says how to write it. */
  constructor(private readonly text: string) {
    const [, fleet, direction, name = "", operator = "", value = ""] = SYNTAX.exec(text) ?? [];
    const compare = OPERATORS[operator];
    if (fleet === undefined || compare === undefined) {
      throw new InputError(`expected FLEET.METRIC OP VALUE, such as "homes.delivered >= 99%", got "${text}"`);
    }
    if (!Object.hasOwn(METRICS, name)) {
      throw new InputError(`"${name}" is not a metric. Use one of ${Object.keys(METRICS).join(", ")}`);
    }
    if (name === "complete" && direction === "down") throw new InputError('readings only go up: leave out "down."');
    this.fleet = fleet;
    this.direction = direction === "down" ? "down" : "up";
    this.metric = METRICS[name as MetricName];
    const wanted = readValue(value, this.metric.unit, name);
    this.holds = (actual) => compare(actual, wanted);
  }

  judge(fleets: Record<string, FleetTallies>): Verdict {
    const fleet = fleets[this.fleet];
    const actual = fleet ? this.metric.of(fleet[this.direction], fleet.readings) : null;
    return { expect: this.text, actual, unit: this.metric.unit, passed: actual !== null && this.holds(actual) };
  }
}

function readValue(text: string, unit: MetricUnit, metric: string): number {
  if (unit === "count") {
    if (/^\d+$/.test(text)) return Number(text);
    throw new InputError(`${metric} is a count: compare it with a whole number, not "${text}"`);
  }
  // The report gives shares from 0 to 1, so they may be written that way too.
  if (unit === "share" && /^(0?\.\d+|0|1|1\.0+)$/.test(text)) return Number(text);
  const { data, error } = (unit === "share" ? share() : duration()).safeParse(text);
  if (data === undefined) throw new InputError(`${metric}: ${error?.issues[0]?.message}`);
  return unit === "share" ? data : data / MILLISECOND;
}
