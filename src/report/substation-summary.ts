import type { GooseCollectorSummary } from "../apps/goose-collector.js";
import { count, counted, percent, time } from "./format.js";
import type { Report } from "./report.js";
import { type Style, table } from "./table.js";

/** Of the curve, besides the wait that was set. */
const MAX_WAITS_SHOWN = 8;

/** The built-in PDC's completeness against its wait. */
export function pdcLines({ headEnd }: Report, style: Style): string[] {
  if (!headEnd?.pdc) return [];
  const { mode, waitMs, inputs, frames, dropped, curve, completeness, waitFor } = headEnd.pdc;
  const silent = inputs.silent > 0 ? ` (${count(inputs.silent)} silent)` : "";
  const drops = Object.entries(dropped).flatMap(([reason, n]) => (n > 0 ? `; dropped ${count(n)} ${reason}` : []));
  const heading =
    `${style("bold", "PDC")}: ${counted(inputs.total, "input")}${silent}, ${mode} wait of ${time(waitMs)}: ` +
    `${count(frames.onTime)} frames in time, ${count(frames.late)} late, ${count(frames.lost)} lost${drops.join("")}`;
  if (frames.expected === 0) return ["", heading];
  const rising = curve.filter((point, n) => point.waitMs !== waitMs && point.frames > (curve[n - 1]?.frames ?? 0));
  const every = Math.ceil(rising.length / MAX_WAITS_SHOWN);
  const points = [...rising.filter((_, n) => (rising.length - 1 - n) % every === 0), { waitMs, ...completeness }];
  const rows = points
    .sort((a, b) => a.waitMs - b.waitMs)
    .map((point) => [
      time(point.waitMs),
      percent(point.frames),
      percent(point.sets),
      point.waitMs === waitMs ? "as set" : "",
    ]);
  const needed = (ms: number | null): string => (ms === null ? "never" : time(ms));
  rows.push(
    ["for 99 %", needed(waitFor.frames.p99Ms), needed(waitFor.sets.p99Ms)],
    ["for 99.9 %", needed(waitFor.frames.p999Ms), needed(waitFor.sets.p999Ms)],
  );
  return ["", heading, ...table([["wait", "frames", "whole sets", ""], ...rows], "rrrl", style)];
}

type Subscribers = Omit<GooseCollectorSummary, "counters">;

/** A user's own device may have details of any shape. */
const isGoose = (details: object | undefined): details is Subscribers & Partial<GooseCollectorSummary> =>
  details !== undefined && "subscriptions" in details && "transfer" in details;

function gooseRow(
  name: string,
  where: string,
  { subscriptions, transfer }: Subscribers,
  counters: Partial<Record<string, number>>,
): string[] {
  const { expected, arrived, timeMs, performanceClass } = transfer;
  return [
    name,
    where,
    `${count(subscriptions.live)} of ${count(subscriptions.total)}`,
    ...[counters.framesMissed, counters.statesMissed, counters.expiries].map((n) => count(n ?? 0)),
    `${count(arrived)} of ${count(expected)}`,
    time(timeMs.p50),
    time(timeMs.max),
    (transfer.class ?? "") + (performanceClass ? ` (${performanceClass})` : ""),
  ];
}

/** What GOOSE subscribers lost, and their transfer times against the classes of IEC 61850-5. */
export function gooseLines({ fleets, headEnd }: Report, style: Style): string[] {
  const rows = Object.entries(fleets).flatMap(([name, { details, counters }]) => {
    const collected = headEnd?.details?.[name];
    return [
      ...(isGoose(details) && details.subscriptions.total > 0 ? [gooseRow(name, "relays", details, counters)] : []),
      ...(isGoose(collected) ? [gooseRow(name, "head-end", collected, collected.counters ?? {})] : []),
    ];
  });
  const heading = [
    "GOOSE",
    "heard by",
    "live",
    "frames missed",
    "states",
    "expiries",
    "transfers",
    "p50",
    "max",
    "class",
  ];
  return rows.length > 0 ? ["", ...table([heading, ...rows], "llrrrrrrrl", style)] : [];
}
