import { expect, test } from "vitest";
import { Households } from "../../src/grid/household.js";
import { RandomKey } from "../../src/kernel/random.js";
import { bench, mean } from "../support/engine.js";

const HOUR = 3600e6;
const meters = (options, rest = {}) =>
  bench({ cells: { c: { radio: "lte" } }, fleets: { homes: { device: "meter", ...options } }, ...rest });

/** Each meter's readings follow one another with no gap, and its register moves by each interval's energy. */
function expectUnbroken(readings) {
  const latest = new Map();
  for (const reading of readings) {
    const before = latest.get(reading.id);
    if (before)
      expect([reading.start, reading.registerMilliWh - reading.intervalMilliWh]).toEqual([
        before.end,
        before.registerMilliWh,
      ]);
    latest.set(reading.id, reading);
  }
}

test.each(["dlms", "protobuf"].flatMap((payload) => ["mqtt", "ws", "udp"].map((via) => [payload, via])))(
  "%s over %s: registers agree with the intervals",
  (payload, via) => {
    const sim = meters({ count: 5, payload, via });
    sim.runFor("1d");
    expect(sim.readings).toHaveLength(5 * 96);
    expect(sim.readings[0]).toMatchObject({ start: sim.start - HOUR / 4, end: sim.start, quality: "actual" });
    expectUnbroken(sim.readings);
  },
);

test("traffic is steady from the first second", () => {
  const sim = meters({ count: 9000, via: "udp" });
  expect(sim.runFor("30s").fleets.homes.up.sent / 300).toBeCloseTo(1, 0.5);
});

test("daily intervals end at local midnight", () => {
  const sim = meters({ every: "1d" }, { timezone: "Asia/Kolkata" });
  sim.runFor("2d");
  expect(new Date(sim.readings[0].end / 1000).toISOString()).toContain("T18:30:00");
});

test.each(["mqtt", "ws", "udp"])("over %s, readings stored through an outage all arrive, late and in order", (via) => {
  const sim = meters({ count: 20, every: "1m", via }, { events: [{ at: "5m", do: "link-down", for: "1h" }] });
  const during = sim.runFor("60m").fleets.homes;
  expect([during.readings.measured, during.readings.delivered <= 100]).toEqual([1200, true]);
  const { up, readings } = sim.runFor("20m").fleets.homes;
  expect(readings.delivered + readings.underWay).toBe(1600);
  expect(up.latencyMs.max).toBeGreaterThan(59 * 60_000);
  expectUnbroken(sim.readings);
});

test.each(["mqtt", "ws", "udp"])("over %s, a long backlog overflows no queue, and the power-up is heard", (via) => {
  const events = [{ at: "1m", do: "power-off", for: "2d" }];
  const sim = meters({ every: "1m", via, qos: 0 }, { events });
  const { up, readings } = sim.runFor("49h").fleets.homes;
  expect([up.dropped, readings.delivered]).toEqual([{}, 49 * 60]);
  expect(sim.events.map(({ kind }) => kind)).toContain("power-up");
});

test("a full store loses its oldest readings, and says so", () => {
  const sim = meters({ every: "1m", store: 10, via: "udp" }, { events: [{ at: "0s", do: "link-down", for: "30m" }] });
  const { counters, readings } = sim.runFor("31m").fleets.homes;
  expect([counters.readingsOverwritten, readings.measured, readings.delivered]).toEqual([20, 31, 11]);
});

test("a power cut brings a last gasp, silence, a frozen register and flagged intervals", () => {
  const sim = meters({ every: "10m", bootWithin: "0s" }, { events: [{ at: "15m", do: "power-off", for: "30m" }] });
  sim.runFor("80m");
  const events = sim.events.filter(({ kind }) => !kind.endsWith("line"));
  expect(events.map(({ kind, at }) => [kind, at / 60e6])).toEqual([
    ["last-gasp", 15],
    ["power-up", 45],
  ]);
  expect(sim.heard.filter(({ at }) => at > 15.01 * 60e6 && at < 45 * 60e6)).toEqual([]);
  expect(sim.readings.slice(1, 7).map(({ quality, intervalMilliWh }) => [quality, intervalMilliWh > 0])).toEqual([
    ["actual", true],
    ["power-down", true],
    ["power-down", false],
    ["power-down", false],
    ["power-down", true],
    ["actual", true],
  ]);
  expectUnbroken(sim.readings);
});

test("a street's last gasps get through, and a district's collide and die with their meters", () => {
  const heard = (count) => {
    const sim = meters(
      { count, every: "1d" },
      { events: [{ at: "1s", do: "power-off" }], headEnd: { gateway: "bridged" } },
    );
    const { up } = sim.runFor("10s").fleets.homes;
    const gasps = sim.events.filter(({ kind }) => kind === "last-gasp").length;
    expect(gasps + (up.dropped["powered-off"] ?? 0) + (up.dropped["access-failed"] ?? 0)).toBe(count);
    return gasps / count;
  };
  expect([heard(20), heard(3000) < 0.05]).toEqual([1, true]);
});

test("the built-in homes use the daily mean, peak in the local evening, and never run backwards", () => {
  const homes = new Households(RandomKey.fromSeed(1), 10_000, 2 * HOUR);
  const midnight = Date.parse("2026-01-15T00:00:00+02:00") * 1000;
  const used = (home, from, to) =>
    homes.milliWhAt(home, midnight + to * HOUR) - homes.milliWhAt(home, midnight + from * HOUR);
  const fleetMean = (from, to) => mean(Array.from({ length: 5000 }, (_, home) => used(home, from, to)));
  expect(fleetMean(0, 24) / 1e7).toBeCloseTo(1, 1);
  expect(fleetMean(18, 20) / fleetMean(2, 4)).toBeGreaterThan(3);
  expect(
    Math.min(...Array.from({ length: 20_000 }, (_, step) => used(7, step / 200, (step + 1) / 200))),
  ).toBeGreaterThanOrEqual(0);
});
