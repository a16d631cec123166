import { join } from "node:path";
import { expect, test } from "vitest";
import { simulate } from "../../dist/src/index.js";
import { decodeConfig } from "../../src/protocols/c37118/config.js";
import { openFrame } from "../../src/protocols/c37118/frame.js";
import { inventoryOf } from "../../src/runner/inventory.js";
import { loadScenario } from "../../src/scenario/load.js";
import { bench } from "../support/engine.js";
import { scratch } from "../support/files.js";
import { refusal } from "./support.js";

const pmus = (more = {}) => ({ device: "pmu", via: "udp", ...more });
const listing = (text) => join(scratch({ "pmus.csv": text }), "pmus.csv");
const warningsOf = (fleets, headEnd) => loadScenario({ fleets, headEnd }).warnings.join("\n");

/** The first PMU of each CFG-2 that the head-end heard. */
const configured = (options, name = "a") => {
  const sim = bench({ fleets: { [name]: pmus(options) } });
  sim.runFor("100ms");
  const frames = sim.heard.map(({ payload }) => openFrame(payload)).filter(({ type }) => type === "cfg2");
  return frames.map(({ body }) => decodeConfig(body).pmus[0]);
};

test.each(["udp", "tcp"])("on %s the head-end knows each PMU by the IDCODE that its row gave it", async (via) => {
  const inventory = listing("id,idCode,station\nA1,2,North\nA2,1,South\nA3,777,East\n");
  const fleets = { p: pmus({ via, inventory }) };
  const sim = bench({ fleets });
  const recorded = new Set();
  sim.headEnd.desks[0].recorder.phasor = (device) => recorded.add(device);
  sim.apply({ do: "invalid-data", devices: ["A1"] });
  sim.runFor("3s");
  expect([[...recorded].sort(), sim.complaints]).toEqual([[1, 2], []]);
  expect([...inventoryOf(loadScenario({ fleets }))].map((row) => `${row.id_code} ${row.stations}`)).toEqual([
    "2 North",
    "1 South",
    "777 East",
  ]);
});

test("PMUs that a PDC could not tell apart get a warning with the fix, and others none", () => {
  const to = "udp://127.0.0.1:4713";
  const two = (a, b) => ({ a: pmus({ count: 3, ...a }), b: pmus({ count: 2, ...b }) });
  expect(warningsOf(two({ to }, { to }))).toContain(`b-1 and a-1 both have IDCODE 1 at ${to}. Set \`idCode: 4\``);
  expect(warningsOf(two(), { pdc: { listen: 0 } })).toContain("both have IDCODE 1 in the PDC's output");
  expect(warningsOf({ p: pmus({ inventory: listing("id,idCode\nA,2\nB,2\n") }) })).toContain("B and A both have");
  expect(warningsOf({ p: pmus({ count: 2, station: "A very long station {n}" }) })).toContain("a shorter `station`");
  expect([warningsOf(two()), warningsOf(two({ to }, { to, idCode: 4 })), warningsOf(two(), { pdc: {} })]).toEqual([
    "",
    "",
    "",
  ]);
});

test("a default station name that is too long keeps its number", () => {
  const stations = configured({ count: 10 }, "transmission-pmus").map(({ station }) => station);
  expect([new Set(stations).size, stations.includes("transmission-10")]).toEqual([10, true]);
});

test.each([
  [{ frequency: "60Hz" }, 60],
  [{ frequency: "49.9Hz", rate: 30 }, 50],
  [{ frequency: "55Hz", rate: 30 }, 60],
  [{ frequency: "60Hz", nominal: "50Hz" }, 50],
])("%j is nominally %i Hz", (options, hertz) => expect(configured(options)[0].nominalHertz).toBe(hertz));

test("the PDC takes its fastest input's rate whatever the seed, and warns of frames between", async () => {
  const fleets = { slow: pmus({ rate: 10, count: 3, via: "mqtt" }), fast: pmus({ rate: 50, count: 3, via: "mqtt" }) };
  for (const seed of [1, 2, 3, 4]) {
    const { pdc } = (await simulate({ seed, duration: "2s", fleets, headEnd: { pdc: {} } })).headEnd;
    expect([pdc.rate, pdc.dropped.betweenSlots]).toEqual([50, 0]);
  }
  expect(warningsOf({ ...fleets, odd: pmus({ rate: 30 }) }, { pdc: {} })).toContain("the PMUs at 30 that fall between");
});

test.each([
  [{ headEnd: { pdc: { listen: 4713 } } }, "headEnd.pdc.listen"],
  [{ headEnd: { broker: { port: 4714 } } }, "headEnd.broker.port"],
  [{ proxies: { p: { listen: "tcp://127.0.0.1:4712", to: "tcp://127.0.0.1:1" } } }, "proxies.p.listen"],
])("a port inside a fleet's range is refused: %j", (rest, key) => {
  const fleets = { a: { device: "pmu", count: 3, listen: 4712 } };
  expect(refusal(() => loadScenario({ fleets, ...rest }))).toContain(`4712 to 4714, one for each device, and ${key}`);
});
