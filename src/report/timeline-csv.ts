import type { TimelineRow } from "../world/results.js";
import { textCell } from "./csv.js";

/** Columns are only ever added, at the end. An empty cell has no sample behind it. */
const COLUMNS: Record<string, (row: TimelineRow) => string | number | null> = {
  time_s: ({ atMs }) => Number((atMs / 1000).toFixed(6)),
  fleet: ({ fleet }) => textCell(fleet),
  devices: ({ devices }) => devices,
  connected: ({ connected }) => connected,
  sent: ({ up }) => up.sent,
  delivered: ({ up }) => up.delivered,
  dropped: ({ up }) => up.dropped,
  pending: ({ pending }) => pending,
  latency_p50_ms: ({ up }) => up.latencyMs.p50,
  latency_p99_ms: ({ up }) => up.latencyMs.p99,
  latency_max_ms: ({ up }) => up.latencyMs.max,
  down_sent: ({ down }) => down.sent,
  down_delivered: ({ down }) => down.delivered,
  down_dropped: ({ down }) => down.dropped,
  down_latency_p99_ms: ({ down }) => down.latencyMs.p99,
  ack_p50_ms: ({ up }) => up.ackMs.p50,
  ack_p99_ms: ({ up }) => up.ackMs.p99,
  ack_max_ms: ({ up }) => up.ackMs.max,
  unacknowledged: ({ unacknowledged }) => unacknowledged,
  stalled_connections: ({ stalledConnections }) => stalledConnections,
  pacing_error_p99_ms: ({ pacingErrorMs }) => pacingErrorMs.p99,
};

export const TIMELINE_HEADER = `${Object.keys(COLUMNS).join()}\n`;

export const timelineCsv = (rows: readonly TimelineRow[]): string =>
  rows
    .map(
      (row) =>
        `${Object.values(COLUMNS)
          .map((cell) => cell(row) ?? "")
          .join()}\n`,
    )
    .join("");
