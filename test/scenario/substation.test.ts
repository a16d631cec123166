import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { checkScenario } from "../../src/runner/check.js";
import { loadScenario } from "../../src/scenario/load.js";
import { bench } from "../support/engine.js";
import { scratch } from "../support/files.js";
import { needs, sample } from "../support/needs.js";
import { ROOT } from "../support/processes.js";

const scl = join(ROOT, "examples/substation/bay.scd");
const KEY = "ab".repeat(16);
const of = (device, options = {}, rest = {}) => ({ fleets: { a: { device, ...options } }, ...rest });
const at1s = (event) => ({ events: [{ at: "1s", ...event }] });

test.each([
  [of("sensor", { listen: 4712 }), "fleets.a.listen: a sensor takes no clients"],
  [of("pmu", { listen: 4712, via: "mqtt" }), "fleets.a.via: a fleet with `listen` goes via tcp or udp"],
  [of("pmu", { listen: 4712, to: "tcp://127.0.0.1:1" }), "fleets.a.to: expected an address that starts with udp://"],
  [of("pmu", { listen: 65_535, count: 2 }), "fleets.a.listen: counts up to 65536"],
  [{ fleets: { a: { device: "pmu", listen: 4712, count: 5 }, b: { device: "pmu", listen: 4713 } } }, "Start at 4717"],
  [of("pmu", { replay: "nowhere.pcap" }), /fleets.a.replay: .*nowhere.pcap/],
  [of("pmu", { to: "ethernet://eth0" }), "fleets.a.to: only GOOSE"],
  [of("pmu", { pmusPerStream: 100 }, at1s({ do: "config-change", phasors: 200 })), "CFG-2 would need"],
  [of("pmu", {}, at1s({ do: "bad-crc", frame: "1%" })), 'Did you mean "frames"'],
  [of("relay", { to: "ethernet://eth0", framing: "routable" }), "fleets.a.to: only GOOSE"],
  [of("relay", { to: "ethernet://eth0:5" }), "expected the name of an interface alone"],
  [of("relay", { scl, id: "r{n}" }), "fleets.a.id: the file in `scl` gives the devices"],
  [of("relay", { scl, count: 3 }), "fleets.a.count: comes from the SCL file, which has 2"],
  [
    of("relay", { scl }, at1s({ do: "set-member", member: "Volts", value: 1 })),
    'events[0].member: there is no member "Volts"',
  ],
  [
    of(
      "relay",
      { scl },
      at1s({ do: "set-member", devices: ["Breaker", "Feeder"], member: "Pos.stVal", value: "open" }),
    ),
    "there is no member",
  ],
  [of("relay", {}, { headEnd: { pdc: {} } }), "headEnd.pdc: has nothing to concentrate"],
  [of("relay", {}, { headEnd: { pdc: { fleet: "a" } } }), "headEnd.pdc.fleet: fleet a sends no C37.118"],
])("%j is refused", (scenario, message) => {
  expect(() => loadScenario(scenario)).toThrow(message);
});

test("an event for a whole substation needs only one relay that can act on it", () => {
  const sim = bench(of("relay", { scl }, at1s({ do: "set-member", member: "Pos.stVal", value: "open" })));
  sim.runFor("2s");
  expect(["Breaker", "Feeder"].map((id) => sim.world.device(id).state.stNum)).toEqual([2, 1]);
});

test("a key shows in no error, and one from the environment stays its name", () => {
  expect(() => loadScenario(of("relay", { framing: "routable", key: `${KEY}z` }))).toThrow(/^(?!.*abab).*fleets.a.key/);
  vi.stubEnv("GOOSE_KEY", KEY);
  const key = ["$", "{GOOSE_KEY}"].join("");
  const { resolved, standIns } = loadScenario(of("relay", { framing: "routable", key }));
  vi.unstubAllEnvs();
  expect([resolved.fleets.a.key, standIns]).toEqual([key, [{ path: ["fleets", "a", "key"], value: "0".repeat(32) }]]);
});

test("check warns of odd addresses, a start that a PDC would refuse, and a PDC that a live run would not feed", () => {
  const warnings = (scenario) => checkScenario(loadScenario(scenario)).warnings;
  expect(warnings(of("relay", { appId: 0 }))).toEqual([expect.stringContaining("fleets.a: block Trip: ")]);
  expect(warnings(of("pmu", {}, { start: "2001-01-01T00:00:00Z" }))).toEqual([expect.stringContaining("as too old")]);
  expect(warnings(of("pmu", {}, { start: "2095-01-01T00:00:00Z" }))).toEqual([
    expect.stringContaining("too far ahead"),
  ]);
  expect(warnings(of("meter", {}, { start: "2001-01-01T00:00:00Z" }))).toEqual([]);
  expect(warnings(of("pmu", { listen: 0 }, { headEnd: { pdc: {} } }))).toEqual([
    expect.stringContaining("is left out"),
  ]);
});

needs({ samples: ["comtrade"] })("an inventory's rows have their own IDCODEs and recordings", () => {
  const record = sample("comtrade/real_1999_bin.cfg");
  const inventory = join(scratch({ "pmus.csv": `id,idCode,replay\nnorth,700,${record}\nsouth,41,\n` }), "pmus.csv");
  const sim = bench(of("pmu", { inventory, via: "udp" }));
  const { up } = sim.runFor("1s").fleets.a;
  const sizes = new Map(sim.heard.map(({ payload }) => [payload.readUInt16BE(4), payload.length]));
  expect([[...sizes.keys()], sizes.get(41), sizes.get(700) > 50]).toEqual([[700, 41], 50, true]);
  expect([sim.headEnd.stats().received.a, sim.complaints]).toEqual([up.delivered, []]);
});
