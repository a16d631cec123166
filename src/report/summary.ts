import { METRICS } from "../ledger/expectation.js";
import type { Tally } from "../ledger/ledger.js";
import type { CellResult, FleetResult } from "../world/results.js";
import { actualOf, count, percent, printable, time } from "./format.js";
import type { Report } from "./report.js";

export type Style = (name: "bold" | "dim" | "red" | "green", text: string) => string;

/** Past this many cells, only the busiest are shown. */
const MAX_CELL_ROWS = 12;

/** `alignment` has an l or an r for each column. */
function table(rows: string[][], alignment: string, style: Style): string[] {
  const widths = [...alignment].map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0)));
  const pad = (cell: string, column: number): string =>
    cell[alignment[column] === "r" ? "padStart" : "padEnd"](widths[column] ?? 0);
  return rows
    .map((row) => row.map(pad).join("  ").trimEnd())
    .map((line, index) => (index === 0 ? style("dim", line) : line));
}

function tallyCells(tally: Tally, { readings }: FleetResult): string[] {
  const { p50, p99 } = tally.latencyMs;
  const drops = Object.entries(tally.dropped).sort((a, b) => b[1] - a[1]);
  const rest = [
    ...drops.map(([reason, n]) => `${count(n)} ${reason}`),
    ...(tally.overdue > 0 ? [`${count(tally.overdue)} overdue`] : []),
  ];
  const shares = [METRICS.delivered, METRICS.onTime].map((metric) => percent(metric.of(tally, readings)));
  return [count(tally.sent), ...shares, time(p50), time(p99), rest.join(", ")];
}

function fleetRows(name: string, fleet: FleetResult): string[][] {
  const up = [
    name,
    `${count(fleet.devices)} ${fleet.device}${fleet.devices === 1 ? "" : "s"}`,
    "up",
    ...tallyCells(fleet.up, fleet),
  ];
  return fleet.down.sent > 0 ? [up, ["", "", "down", ...tallyCells(fleet.down, fleet)]] : [up];
}

function cellRow([name, { radio, utilization, access }]: [string, CellResult]): string[] {
  const collided = access.attempts > 0 ? access.collided / access.attempts : null;
  const loads = [percent(utilization.up), percent(utilization.down)];
  return [
    name,
    radio,
    ...loads,
    count(access.started),
    count(access.failed),
    percent(collided),
    time(access.delayMs.p50),
    time(access.delayMs.p99),
  ];
}

function cellLines({ cells }: Report, style: Style): string[] {
  const radios = Object.entries(cells).filter(([, { radio }]) => radio !== "ideal");
  if (radios.length === 0) return [];
  const shown =
    radios.length > MAX_CELL_ROWS
      ? radios.sort((a, b) => b[1].utilization.up - a[1].utilization.up).slice(0, MAX_CELL_ROWS)
      : radios;
  const heading = ["cell", "radio", "load up", "down", "accesses", "failed", "collided", "p50", "p99"];
  const more =
    radios.length > shown.length ? [`and ${count(radios.length - shown.length)} less busy cells, in report.json`] : [];
  return ["", ...table([heading, ...shown.map(cellRow)], "llrrrrrrr", style), ...more];
}

function factLines({ headEnd, pacingErrorMs: pacing, host, digest, fleets }: Report, style: Style): string[] {
  const facts: [string, string][] = [];
  if (headEnd) {
    const received = Object.values(headEnd.received).reduce((sum, n) => sum + n, 0);
    facts.push([
      "head-end",
      `${count(received)} decoded, ${count(headEnd.duplicates)} duplicates, ${count(headEnd.undecodable)} undecodable`,
    ]);
  }
  for (const [name, { up, readings, counters, devices, connected }] of Object.entries(fleets)) {
    const complete = METRICS.complete.of(up, readings);
    if (connected < devices)
      facts.push([name, `${count(devices - connected)} of ${count(devices)} devices had no session at the end`]);
    if (complete !== null && complete < (METRICS.delivered.of(up, readings) ?? 1))
      facts.push([name, `${percent(complete)} of the readings measured have arrived`]);
    if (counters.malformed) facts.push([name, `${count(counters.malformed)} messages from the peer could not be read`]);
  }
  if (pacing && pacing.max !== null)
    facts.push(["pacing", `error p50 ${time(pacing.p50)}, p99 ${time(pacing.p99)}, max ${time(pacing.max)}`]);
  if (host?.lost)
    facts.push(["host", `${count(host.lost)} writes that the network had delivered were never taken by the peer`]);
  if (!pacing) facts.push(["digest", digest]);
  const width = Math.max(0, ...facts.map(([label]) => label.length));
  return ["", ...facts.map(([label, fact]) => `${style("dim", label.padEnd(width))}  ${fact}`)];
}

function verdictLines({ expectations }: Report, style: Style): string[] {
  const width = Math.max(0, ...expectations.map(({ expect }) => expect.length));
  const mark = (passed: boolean): string => (passed ? style("green", "pass") : style("red", "FAIL"));
  const lines = expectations.map(
    (verdict) => `${mark(verdict.passed)}  ${printable(verdict.expect).padEnd(width)}  ${actualOf(verdict)}`,
  );
  return lines.length > 0 ? ["", ...lines] : [];
}

/** The closing table. */
export function summary(report: Report, style: Style): string {
  const { name, durationMs, clock, seed, fleets } = report;
  const heading = ["fleet", "devices", "way", "sent", "delivered", "on time", "p50", "p99", "not delivered"];
  return [
    `${style("bold", printable(name))}: ${time(durationMs)} of ${clock === "wall" ? "wall-clock" : "virtual"} time, seed ${seed}`,
    "",
    ...table(
      [heading, ...Object.entries(fleets).flatMap(([fleet, result]) => fleetRows(fleet, result))],
      "lllrrrrrl",
      style,
    ),
    ...cellLines(report, style),
    ...factLines(report, style),
    ...verdictLines(report, style),
  ].join("\n");
}
