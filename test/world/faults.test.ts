import { expect, test } from "vitest";
import { simulate } from "../../src/index.js";
import { decodeGoose } from "../../src/protocols/goose/frame.js";
import { bench } from "../support/engine.js";

const RADIOS = ["lte", "wimax"];
const echoing = (more = {}) => ({
  device: "sensor",
  via: "udp",
  every: "100ms",
  size: "8B",
  reply: "8B",
  distance: "500m",
  ...more,
});
const kinds = ({ events }) => events.map(({ kind }) => kind);

test.each(RADIOS)("%s: a link cut one way loses only what goes that way", (radio) => {
  const run = (direction) =>
    bench({
      cells: { c: { radio } },
      fleets: { s: echoing() },
      events: [{ at: "2s", do: "link-down", direction, for: "1s" }],
    }).runFor("5s").fleets.s;
  const [up, down] = [run("up"), run("down")];
  expect([up.up.dropped, up.down.dropped]).toEqual([{ "link-down": 10 }, {}]);
  expect([down.up.dropped, down.down.dropped]).toEqual([{}, { "link-down": 10 }]);
});

test("cuts of the two directions add up, and end one by one", () => {
  const events = [
    { at: "1s", do: "link-down", direction: "up", for: "2s" },
    { at: "2s", do: "link-down", direction: "down", for: "2s" },
  ];
  const sim = bench({ fleets: { s: echoing() }, events });
  const cuts = ["500ms", "1s", "1s", "1s", "1s"].map((time) => sim.runFor(time) && sim.world.device("s-1").link.cut);
  expect(cuts).toEqual(["none", "up", "both", "down", "none"]);
});

test("with the downlink cut, a broker gets a reading twice, as it does from real meters", () => {
  const sim = bench({
    fleets: { homes: { device: "meter", every: "10s", keepAlive: "10s" } },
    events: [{ at: "20s", do: "link-down", direction: "down", for: "60s" }],
  });
  const { counters, up } = sim.runFor("5m").fleets.homes;
  expect([counters.resent > 0, sim.headEnd.stats().duplicates, up.dropped]).toEqual([
    true,
    expect.toSatisfy((n) => n > 0),
    {},
  ]);
});

test.each(RADIOS)("%s: a fade lowers the modulation, a deeper one cuts the link, and both pass", (radio) => {
  const sim = bench({ cells: { c: { radio, shadowing: "0dB" } }, fleets: { s: echoing({ service: "ugs" }) } });
  const link = () => sim.world.device("s-1").link;
  sim.runFor("1s");
  const clear = link();
  let depthDb = 0;
  while (link().modulation.up === clear.modulation.up) {
    sim.apply({ do: "fade", by: "1dB" });
    sim.runFor("100ms");
    depthDb++;
  }
  expect([link().inRange, link().pathLossDb]).toEqual([true, expect.closeTo(clear.pathLossDb + depthDb)]);
  expect(sim.runFor("1s").fleets.s.up.dropped).toEqual({});

  sim.apply({ do: "fade", by: "60dB", for: "2s" });
  expect(sim.runFor("3s").fleets.s.up.dropped["out-of-range"]).toBeGreaterThanOrEqual(20);
  sim.apply({ do: "restore" });
  const [before, after] = [sim.runFor("1s").fleets.s.up, sim.runFor("1s").fleets.s.up];
  expect([link(), after.delivered - before.delivered]).toEqual([clear, 10]);
});

test.each(RADIOS)(
  "%s: congestion takes about the share of the cell that it is given, and slows a fleet until it ends",
  (radio) => {
    const run = (event, time = "10s") =>
      bench({
        cells: { c: { radio, radius: "1km" } },
        fleets: { s: { device: "sensor", via: "udp", count: 5, every: "500ms", size: "5kB" } },
        events: event ? [{ at: "0s", do: "congest", ...event }] : [],
      }).runFor(time);
    const [calm, half, full] = [run(), run({ load: "50%" }), run({ load: "150%", direction: "up", users: 50 })];
    const taken = (way) => half.cells.c.utilization[way] - calm.cells.c.utilization[way];
    // WiMAX's downlink also carries a MAP entry for each burst of either direction.
    expect([taken("up"), Math.min(taken("down"), radio === "wimax" ? 0.5 : 1)]).toEqual([
      expect.closeTo(0.5, 1),
      expect.closeTo(0.5, 1),
    ]);
    expect(full.cells.c.utilization.up).toBeGreaterThan(0.95);
    expect(full.fleets.s.up.latencyMs.p50).toBeGreaterThan(3 * calm.fleets.s.up.latencyMs.p50);
    expect(run({ load: "150%", for: "2s" }, "60s").cells.c.utilization.up).toBeLessThan(
      calm.cells.c.utilization.up + 0.1,
    );
  },
);

test("a backhaul fault replaces delay and loss while it lasts, and keeps packets in order as it ends", () => {
  const events = [
    { at: "1s", do: "backhaul", delay: "500ms", for: "1s" },
    { at: "4s", do: "backhaul", loss: "100%", for: "1s" },
  ];
  const sim = bench({
    cells: { c: { radio: "ideal", backhaul: { delay: "5ms" } } },
    fleets: { s: echoing({ reply: undefined }) },
    events,
  });
  const { latencyMs, dropped } = sim.runFor("6s").fleets.s.up;
  const numbers = sim.heard.map(({ payload }) => payload.readUInt32BE(4));
  expect([latencyMs.min, latencyMs.max, dropped]).toEqual([5, 500, { "backhaul-loss": 10 }]);
  expect(numbers).toEqual(numbers.toSorted((a, b) => a - b));
});

test("a reboot brings no last gasp and loses no energy, and a power cut does both", () => {
  const run = (...events) => {
    const sim = bench({ fleets: { homes: { device: "meter", every: "1m" } }, events });
    sim.runFor("10m");
    return sim;
  };
  const [steady, rebooted, cut] = [
    run(),
    run({ at: "2m", do: "reboot", for: "3m" }),
    run({ at: "2m", do: "power-off", for: "3m" }),
  ];
  expect([rebooted.readings, kinds(rebooted)]).toEqual([steady.readings, ["offline", "online"]]);
  expect([cut.readings.at(-1).registerMilliWh < steady.readings.at(-1).registerMilliWh, kinds(cut)[0]]).toEqual([
    true,
    "last-gasp",
  ]);
});

test("a reboot ends a charger's transaction with that reason", () => {
  const sim = bench({
    fleets: { evs: { device: "charger", arrivals: "none" } },
    events: [
      { at: "10s", do: "plug-in" },
      { at: "1m", do: "reboot" },
    ],
  });
  sim.runFor("2m");
  expect(sim.events.filter(({ kind }) => kind === "StopTransaction").map(({ reason }) => reason)).toEqual(["Reboot"]);
});

test("jitter spreads the return from a cut", () => {
  const sim = bench({
    fleets: { s: { device: "sensor", count: 1000, via: "udp", bootWithin: "0s" } },
    events: [{ at: "0s", do: "power-off", for: "10s", jitter: "10s" }],
  });
  const back = ["10s", "5s", "5001ms"].map((time) => sim.runFor(time).fleets.s.connected);
  expect(back).toEqual([0, expect.closeTo(500, -2), 1000]);
});

test.each([
  ["silent", 90],
  ["refuse", 0.25],
  ["reset", 0.25],
])("with whenDown: %s the will comes %d s after the cut", (whenDown, seconds) => {
  const sim = bench({
    fleets: { homes: { device: "meter", every: "1d", keepAlive: "1m", whenDown } },
    events: [{ at: "10s", do: "power-off" }],
  });
  sim.runFor("5m");
  expect(sim.events.map(({ kind, at }) => [kind, at / 1e6 - 10])).toEqual([
    ["last-gasp", 0],
    ["offline", seconds],
  ]);
});

test("a clock that is off shows in every kind of timestamp, and not in the ledger's latency", () => {
  const sim = bench({
    fleets: {
      pmus: { device: "pmu", via: "udp", rate: 10 },
      relays: { device: "relay", via: "udp" },
      evs: { device: "charger", arrivals: "none" },
      homes: { device: "meter", every: "1m" },
    },
    events: [
      { at: "1s", do: "clock-drift", offset: "-1h30m" },
      { at: "5s", do: "trip" },
      { at: "5s", do: "plug-in" },
      { at: "6s", do: "power-off", fleet: "homes" },
    ],
  });
  const { fleets } = sim.runFor("10s");
  const behind = sim.start - 5400e6;
  const last = (fleet) => sim.heard.findLast((message) => message.fleet === fleet).payload;
  expect(last(0).readUInt32BE(6) + last(0).readUInt32BE(10) / 1e6).toBe(behind / 1e6 + 9.9);
  expect(decodeGoose(last(1)).t.at).toBe(behind + 5e6);
  expect(sim.events.find(({ kind }) => kind === "StartTransaction").timestamp).toBe("2026-01-14T22:30:05Z");
  expect(sim.events.find(({ kind }) => kind === "last-gasp").at).toBe(6e6 - 5400e6);
  expect([fleets.pmus.up.latencyMs.max, sim.world.device("pmus-1").clockErrorMs]).toEqual([0, -5_400_000]);
});

test("a meter whose clock runs fast reports early, and when it is put right repeats and skips no interval", () => {
  const sim = bench({
    fleets: { homes: { device: "meter", every: "1m" } },
    headEnd: { gateway: "bridged" },
    events: [{ at: "0s", do: "clock-drift", rate: "10%", for: "100m" }],
  });
  expect([sim.runFor("100m").fleets.homes.up.sent, sim.runFor("9m").fleets.homes.up.sent]).toEqual([110, 110]);
  const { up } = sim.runFor("11m").fleets.homes;
  expect([up.sent, up.latencyMs.max]).toEqual([120, 0]);
  for (const [n, { start, registerMilliWh, intervalMilliWh }] of sim.readings.slice(1).entries())
    expect([start, registerMilliWh - intervalMilliWh]).toEqual([sim.readings[n].end, sim.readings[n].registerMilliWh]);
});

test("a PMU with a drifting clock still stamps every frame on the grid, once", () => {
  const sim = bench({
    fleets: { pmus: { device: "pmu", via: "udp", rate: 60 } },
    events: [{ at: "0s", do: "clock-drift", rate: "3.7%" }],
  });
  sim.runFor("20s");
  const frames = sim.heard.filter(({ payload }) => payload[1] >> 4 === 0);
  const slots = frames.map(
    ({ payload }) => 60 * (payload.readUInt32BE(6) - sim.start / 1e6) + (60 * payload.readUInt32BE(10)) / 1e6,
  );
  expect([frames.length, Math.max(...slots.map((slot, n) => Math.abs(slot - slots[0] - n))) < 1e-4]).toEqual([
    expect.closeTo(20 * 60 * 1.037, -0.5),
    true,
  ]);
});

test.each(["direct", "bridged"])(
  "%s: devices that are added report from then on, and removed ones leave with no will",
  (gateway) => {
    const sim = bench({
      cells: { c: { radio: "lte", radius: "1km" } },
      fleets: {
        homes: { device: "meter", count: 2, every: "10s" },
        pmus: { device: "pmu", rate: 10 },
        s: { device: "sensor", every: "1s" },
      },
      headEnd: { gateway },
      events: [
        { at: "30s", do: "add", fleet: ["homes", "pmus", "s"], count: 3, for: "30s" },
        { at: "70s", do: "remove", devices: ["homes-1"] },
      ],
    });
    const devices = (time) =>
      Object.values(sim.runFor(time).fleets).map(({ devices, connected }) => [devices, connected].join());
    expect([devices("20s"), sim.world.device("homes-5").power]).toEqual([["2,2", "1,1", "1,1"], "absent"]);
    expect([devices("30s"), devices("5m")]).toEqual([
      ["5,5", "4,4", "4,4"],
      ["1,1", "1,1", "1,1"],
    ]);
    expect(sim.readings.filter(({ id }) => id === "homes-5")).toHaveLength(3);
    expect([sim.headEnd.stats().wills, sim.complaints, sim.runFor("1s").fleets.s.up.sent]).toEqual([
      0,
      [],
      351 + 3 * 30,
    ]);
  },
);

test("a device that joins a cell while it is down stays unheard until it is back", () => {
  const sim = bench({
    fleets: { s: echoing() },
    events: [
      { at: "1s", do: "link-down", cell: "ideal", for: "4s" },
      { at: "2s", do: "add", fleet: "s", count: 1 },
    ],
  });
  expect(sim.runFor("6s").fleets.s.up.dropped).toEqual({ "link-down": 40 + 30 });
});

test("a device that is added has the place and the readings that it would have had from the start", () => {
  const scenario = (count) => ({
    cells: { c: { radio: "lte", count: 2 } },
    fleets: { homes: { device: "meter", count, every: "10s" } },
  });
  const [whole, grown] = [bench(scenario(5)), bench(scenario(2))];
  expect(grown.apply({ do: "add", fleet: "homes", count: 3 })).toBe(3);
  grown.headEnd.desks[0].ids.grow(5);
  const story = (sim) =>
    sim.runFor("1m") && [sim.world.device("homes-5"), sim.readings.filter(({ id }) => id === "homes-5")];
  expect(story(grown)).toEqual(story(whole));
});

test("TLS costs its handshake and its record bytes on the air", async () => {
  const run = (to, tls = undefined) =>
    simulate({
      duration: "10s",
      cells: { c: { radio: "wimax", modulation: "qpsk-1/2", blockErrorRate: "0%" } },
      fleets: {
        s: {
          device: "sensor",
          via: "mqtt",
          distance: "500m",
          arrivals: { kind: "periodic", every: "1s", offset: "0s" },
          to,
          tls,
        },
      },
    });
  const reports = [await run("mqtt://h"), await run("mqtts://h"), await run("mqtts://h", { cert: "c", key: "k" })];
  const [plain, secure, mutual] = reports.map(({ fleets, cells }) => ({
    first: fleets.s.up.latencyMs.max,
    ...cells.c.utilization,
  }));
  expect([secure.first > plain.first, secure.down > plain.down, mutual.up > secure.up]).toEqual([true, true, true]);
  // QPSK 1/2 puts 6 bytes in a slot, and 10 s hold 2,000 frames of 116. The handshake sends 450 bytes up, and 12 writes 22 each.
  expect((secure.up - plain.up) * 2000 * 116 * 6).toBeGreaterThan(450 + 12 * 22);
});

test.each([
  ["a second reboot", { do: "reboot" }, 0],
  ["a short cut", { do: "power-off", for: "1s" }, 0],
  ["restore", { do: "restore" }, 4],
])("a long reboot, then %s", (_, second, connected) => {
  const sim = bench({
    fleets: { homes: { device: "meter", count: 4, bootWithin: "100ms" } },
    events: [
      { at: "1s", do: "reboot", for: "60s" },
      { at: "2s", ...second },
    ],
  });
  expect([sim.runFor("30s"), sim.runFor("40s")].map(({ fleets }) => fleets.homes.connected)).toEqual([connected, 4]);
});

test("devices that are removed for good stay away when an earlier removal ends", () => {
  const events = [
    { at: "1s", do: "remove", fleet: "homes", for: "5s" },
    { at: "2s", do: "remove", fleet: "homes" },
  ];
  expect(bench({ fleets: { homes: { device: "meter", count: 4 } }, events }).runFor("30s").fleets.homes.devices).toBe(
    0,
  );
});

test("an event's whenDown ends with it, and the next cut is silent again", () => {
  const sim = bench({
    fleets: { homes: { device: "meter", count: 4, keepAlive: "60s", bootWithin: "100ms" } },
    events: [
      { at: "1s", do: "power-off", for: "100ms", whenDown: "reset" },
      { at: "10s", do: "power-off" },
    ],
  });
  const willsAfter = (time) => sim.runFor(time) && sim.headEnd.stats().wills;
  expect([willsAfter("20s"), willsAfter("2m")]).toEqual([0, 4]);
});
