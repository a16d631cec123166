import { register } from "prom-client";
import { expect, test } from "vitest";
import { metricsText } from "../../src/control/metrics.js";
import { REPORT, serve } from "./support.js";

const seriesOf = (text) =>
  new Map([...text.matchAll(/^gridwave_(.*) (\S+)$/gm)].map(([, key, value]) => [key, +value]));

test("a scrape gives the report's figures, however often it is made", async () => {
  const { ask } = await serve();
  await ask("GET", "/metrics");
  const { text, headers } = await ask("GET", "/metrics");
  const series = seriesOf(text);
  const { up } = REPORT.fleets.homes;
  const homes = 'fleet="homes",direction="up"';
  expect(headers["content-type"]).toBe("text/plain; version=0.0.4; charset=utf-8");
  expect(text).toContain("# TYPE gridwave_messages_sent_total counter");
  expect(series.get(`messages_sent_total{${homes}}`)).toBe(up.sent);
  expect(series.get(`messages_delivered_total{${homes}}`)).toBe(up.delivered);
  expect(series.get(`messages_dropped_total{${homes},reason="link-down"}`)).toBe(up.dropped["link-down"]);
  expect(series.get(`messages_dropped_total{${homes},reason="backhaul-loss"}`)).toBe(0);
  expect(series.get(`latency_seconds{${homes},statistic="p99"}`)).toBeCloseTo(up.latencyMs.p99 / 1000, 9);
  expect(series.get('cell_utilization_ratio{cell="north",direction="up"}')).toBe(REPORT.cells.north.utilization.up);
  expect(series.get('expectation_passed{expect="homes.sent > 0"}')).toBe(1);
  expect(series.get('expectation_passed{expect="homes.latency.p99 < 1us"}')).toBe(0);
  expect(text).not.toMatch(/latency_seconds.*"down"|pacing|NaN/);
  expect(register.getMetricsAsArray()).toEqual([]);
});

test("a live run's figures are there, and a label stays text", async () => {
  const verdict = { expect: 'a"} 1\nb\\', actual: 250, unit: "ms", passed: true };
  const live = { pacingErrorMs: { ...REPORT.fleets.homes.up.latencyMs, max: 3 }, host: { lost: 7 } };
  const series = seriesOf(await metricsText({ ...REPORT, ...live, expectations: [verdict, verdict] }));
  expect(series.get('pacing_error_seconds{statistic="max"}')).toBe(0.003);
  expect(series.get("host_lost_total")).toBe(7);
  expect(series.get('expectation_actual{expect="a\\"} 1\\nb\\\\"}')).toBe(0.25);
});
