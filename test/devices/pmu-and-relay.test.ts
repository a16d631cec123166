import { expect, test } from "vitest";
import { decodeConfig } from "../../src/protocols/c37118/config.js";
import { decodeData } from "../../src/protocols/c37118/data.js";
import { openFrame } from "../../src/protocols/c37118/frame.js";
import { decodeGoose } from "../../src/protocols/goose/frame.js";
import { bench } from "../support/engine.js";

function stream(options, time, rest = {}) {
  const sim = bench({ fleets: { pmus: { device: "pmu", via: "udp", ...options } }, ...rest });
  sim.runFor(time);
  const frames = sim.heard.map(({ payload }) => openFrame(payload));
  const config = decodeConfig(frames[0].body);
  const data = frames
    .filter(({ type }) => type === "data")
    .map(({ header, body }) => ({ ...header, ...decodeData(body, config)[0] }));
  return { frames, config, data };
}

test.each([
  [25, 50],
  [50, 50],
  [60, 60],
])("at %i frames/s every timestamp is on the grid, and none is missing", (rate, nominalHertz) => {
  const { data, config } = stream({ rate }, "60s");
  expect(config).toMatchObject({ rate, pmus: [{ nominalHertz, station: "pmus-1", idCode: 1 }] });
  const expected = Array.from({ length: 60 * rate }, (_, k) => [
    data[0].soc + Math.floor(k / rate),
    Math.round(((k % rate) * 1e6) / rate),
  ]);
  expect(data.map(({ soc, fracSec }) => [soc, fracSec])).toEqual(expected);
});

test.each([{ frequency: "50.2Hz" }, { frequency: "49.9Hz" }, {}])(
  "with %j the angle turns by 2π(f − f0) each second",
  (options) => {
    const { data } = stream(options, "30s");
    const wrap = (angle) => Math.atan2(Math.sin(angle), Math.cos(angle));
    for (let i = 1; i < data.length; i++) {
      const [a, b] = [data[i - 1], data[i]];
      expect(wrap(b.phasors[0].radians - a.phasors[0].radians)).toBeCloseTo(
        (2 * Math.PI * ((a.hertz + b.hertz) / 2 - 50)) / 50,
        5,
      );
      expect(wrap(b.phasors[0].radians - b.phasors[1].radians)).toBeCloseTo((2 * Math.PI) / 3, 5);
    }
    expect(Math.max(...data.map(({ hertz }) => Math.abs(hertz - 50)))).toBeGreaterThan(0.005);
  },
);

test("a spontaneous stream repeats its configuration each minute, without delaying a frame, and after a reboot", () => {
  const sim = bench({
    cells: { c: { radio: "wimax", preset: "khan-ami" } },
    fleets: { pmus: { device: "pmu", via: "udp", rate: 25 } },
  });
  const configs = () => sim.heard.filter(({ payload }) => openFrame(payload).type === "cfg2").length;
  expect([sim.runFor("150s").fleets.pmus.up.latencyMs.max, configs()]).toEqual([4.94, 3]);
  sim.apply({ do: "power-off", for: "1s" });
  sim.runFor("10s");
  expect([configs(), sim.complaints]).toEqual([4, []]);
});

test("a PMU that cannot connect still measures, so its losses show", () => {
  const sim = bench({ fleets: { pmus: { device: "pmu" } }, events: [{ at: "0s", do: "link-down", for: "20s" }] });
  const { up, connected } = sim.runFor("12s").fleets.pmus;
  expect([connected, up.sent >= 499, up.dropped["not-connected"]]).toEqual([0, true, up.sent - 99]);
  expect([sim.runFor("30s").fleets.pmus.connected, sim.complaints]).toEqual([1, []]);
});

test("a trip starts a new state, repeated along the curve until the heartbeat", () => {
  const sim = bench({
    fleets: { relays: { device: "relay", via: "udp" } },
    events: [{ at: "3s", do: "trip", for: "4s" }],
  });
  sim.runFor("7001ms");
  const frames = sim.heard.map(({ at, payload }) => ({ ms: at / 1000, ...decodeGoose(payload) }));
  const tripped = frames.filter(({ stNum }) => stNum === 2);
  expect(frames.slice(0, 3).map(({ stNum, sqNum, allData }) => [stNum, sqNum, allData[0].value])).toEqual(
    [0, 1, 2].map((sqNum) => [1, sqNum, false]),
  );
  expect(tripped.map(({ ms }, i) => ms - (tripped[i - 1]?.ms ?? 3000))).toEqual([
    0, 4, 8, 16, 32, 64, 128, 256, 512, 1000, 1000,
  ]);
  expect(tripped.map(({ timeAllowedToLiveMs }) => timeAllowedToLiveMs)).toEqual([
    12, 24, 48, 96, 192, 384, 768, 1536, 2000, 2000, 2000,
  ]);
  expect(tripped.map(({ sqNum, t, allData }) => [sqNum, t.at - sim.start, allData[0].value])).toEqual(
    tripped.map((_, i) => [i, 3e6, true]),
  );
  expect(frames.at(-1)).toMatchObject({ ms: 7000, stNum: 3, sqNum: 0 });
});

test.each([
  ["pairs", 1],
  ["ring", 1],
  ["all", 3],
  ["none", 0],
])("with peers: %s, a trip reaches %i relays through the cell", (peers, reached) => {
  const sim = bench({
    cells: { c: { radio: "wimax" } },
    fleets: { relays: { device: "relay", count: 4, peers } },
    events: [{ at: "2s", do: "trip", devices: ["relays-1"] }],
  });
  const { up, down, counters } = sim.runFor("5s").fleets.relays;
  expect([counters.tripsReceived ?? 0, down.sent]).toEqual([reached, reached * up.sent]);
});

test("relay to relay turns round at the base station, and crosses both backhauls between cells", () => {
  const delay = (count) => {
    const cells = { c: { radio: "ideal", count, backhaul: { delay: "30ms", turnRound: "1ms" } } };
    return bench({ cells, fleets: { relays: { device: "relay", count: 2 } } }).runFor("3s").fleets.relays.down.latencyMs
      .max;
  };
  expect([delay(1), delay(2)]).toEqual([1, 60]);
});
