import { expect, test } from "vitest";
import { optionWarnings } from "../../devices/relay/checks.js";
import { plainValue } from "../../src/protocols/goose/data.js";
import { decodeGoose } from "../../src/protocols/goose/frame.js";
import { needs } from "../support/needs.js";
import { relayBench } from "../support/relays.js";
import { capture, faults, fields } from "../support/tshark.js";

const KEY = "00112233445566778899aabbccddeeff";
const withTshark = needs({ programs: ["tshark", "text2pcap"] });
const framesOf = (sim) => sim.heard.map(({ at, payload }) => ({ ms: at / 1000, ...decodeGoose(payload) }));
const delayed = (turnRound) => ({ cells: { c: { radio: "ideal", backhaul: { delay: "30ms", turnRound } } } });

const EVERY_TYPE = [
  { name: "trip", type: "boolean" },
  { type: "int8", value: -128 },
  { type: "int32", value: 40_000 },
  { type: "enum", names: { on: 1, blocked: 2 }, value: "blocked" },
  { type: "uint16", value: 65_535 },
  { type: "uint32", value: 3e9 },
  { type: "float32", value: 49.5 },
  { type: "float64", value: Math.PI },
  { type: "position", value: "open" },
  { type: "quality", value: "questionable oldData test" },
  { type: "bits", value: "101" },
  { type: "octets", value: "beef" },
  { type: "text", value: "Bay 1" },
  { type: "utf8", value: "Süd" },
  { type: "timestamp", value: "2024-01-01T01:00:00.5+01:00" },
  { type: "entryTime", value: "2024-01-02T03:04:05.006Z" },
  { type: "struct", members: [{ type: "array", members: [7, 8].map((value) => ({ type: "int16", value })) }] },
];
const READ_BY_TSHARK = {
  "goose.numDatSetEntries": "17",
  "goose.integer": "-128,40000,2,7,8",
  // tshark 4.0 shows an unsigned integer as signed.
  "goose.unsigned": expect.stringMatching(/^65535,(3000000000|-1294967296)$/),
  "goose.float_value": "49.5",
  "goose.floating_point": "0842460000,0b400921fb54442d18",
  "goose.bit_string": "40,c110,a0",
  "goose.octet_string": "beef",
  "goose.visible_string": "Bay 1",
  // tshark 4.0 reads this as ASCII, and marks both bytes of the ü.
  "goose.mMSString": expect.stringMatching(/^S(ü|\ufffd{2})d$/),
  "goose.utc_time": "Jan  1, 2024 00:00:00.500000000 UTC",
  // 11,045,006 ms into day 14,611.
  "goose.binary_time": "00a8888e3913",
  "goose.structure": "1",
  "goose.array": "2",
};

/** Sends a heartbeat and a trip, and holds them to tshark's whole check. Returns the first frame's `names`. */
function checkedByTshark(options, as, names) {
  const sim = relayBench({ dataSet: EVERY_TYPE, ...options }, { events: [{ at: "1s", do: "trip" }] });
  sim.runFor("1020ms");
  const file = capture(sim.payloads(), as);
  const counters = ["goose.stNum", "goose.sqNum", "goose.timeAllowedtoLive", "goose.boolean"];
  const all = [...Object.keys(READ_BY_TSHARK), ...names];
  const rows = fields(file, "goose.goosePdu_element", ...counters, ...all);
  expect([faults(file), rows.length, sim.complaints]).toEqual(["", sim.heard.length, []]);
  expect(rows.map((row) => row.slice(0, 4).join(" "))).toEqual(["1 0 2000 0", "2 0 12 1", "2 1 24 1", "2 2 48 1"]);
  expect(Object.fromEntries(all.map((name, at) => [name, rows[0][4 + at]]))).toMatchObject(READ_BY_TSHARK);
  return rows.map((row) => row.slice(-names.length).join(" "));
}

withTshark("tshark reads every data type, in a tagged and simulated frame", () => {
  const options = { vlan: { id: 10, priority: 6 }, appId: "0x8001", destination: "01:0c:cd:01:01:ff", confRev: 9 };
  const names = ["vlan.id", "vlan.priority", "eth.dst", "goose.appid", "goose.confRev", "goose.simulation"];
  const [first] = checkedByTshark({ ...options, simulation: true }, "ethernet", [...names, "goose.reserve1.s_bit"]);
  expect(first).toBe("10 6 01:0c:cd:01:01:ff 0x8001 9 1 1");
});

withTshark("tshark reads the same as R-GOOSE, signed", () => {
  const names = ["rgoose.version", "rgoose.spdu_num", "rgoose.key_id", "rgoose.appid", "rgoose.hmac"];
  const rows = checkedByTshark({ framing: "routable", key: KEY, keyId: 7, macBits: 128 }, "udp", names);
  expect(rows).toEqual(
    [0, 1, 2, 3].map((n) => expect.stringMatching(`^0x0002 ${n} 0x00000007 0x0001 8510[\\da-f]{32}$`)),
  );
});

test("the default frame is the released one", () => {
  const sim = relayBench({}, { events: [{ at: "0s", do: "trip" }] });
  sim.runFor("1ms");
  expect(sim.payloads()[0].toString("hex")).toBe(
    "010ccd01000102000000000188b80001007a000000006170801972656c6179735f3150524f542f4c4c4e3024474f245472697081010c" +
      "821972656c6179735f3150524f542f4c4c4e302454726970536574830872656c6179732d31840869682e000000009485010286010087" +
      "01008801018901008a0104ab0f830101840303000084020640850101",
  );
});

test.each([
  [{ growth: 4, minTime: "2ms", heartbeat: "100ms" }, [2, 8, 32, 100, 100], [6, 24, 96, 200, 200]],
  [
    { curve: ["5ms", "5ms", "20ms"], heartbeat: "100ms", timeToLiveFactor: 2.2 },
    [5, 5, 20, 100, 100],
    [11, 11, 44, 220, 220],
  ],
])("the curve %j", (options, gaps, lives) => {
  const sim = relayBench(options, { events: [{ at: "0s", do: "trip" }] });
  sim.runFor("1s");
  const frames = framesOf(sim);
  expect(gaps.map((_, at) => frames[at + 1].ms - frames[at].ms)).toEqual(gaps);
  expect(frames.slice(0, 5).map(({ timeAllowedToLiveMs }) => timeAllowedToLiveMs)).toEqual(lives);
});

const measured = (name) => ({
  name,
  type: "struct",
  members: [
    { name: "mag", type: "float32" },
    { name: "t", type: "timestamp" },
  ],
});
const BLOCKS = [{ name: "Trip" }, { name: "Meas", heartbeat: "500ms", dataSet: [measured("A"), measured("V")] }];

test("each block has its own addresses and counters, and only one whose data change starts a new state", () => {
  const sim = relayBench({ count: 2, blocks: BLOCKS });
  sim.runFor("2s");
  sim.tell(0, "set-member", { member: "V.mag", value: 230 });
  sim.tell(0, "set-member", { member: "V.mag", value: "230" });
  sim.tell(1, "trip");
  sim.runFor("2ms");
  const last = new Map(framesOf(sim).map((frame) => [frame.gocbRef, frame]));
  expect([...last.values()].map(({ appId, gocbRef, stNum }) => [appId, gocbRef, stNum]).sort()).toEqual([
    [1, "relays_1PROT/LLN0$GO$Trip", 1],
    [2, "relays_2PROT/LLN0$GO$Trip", 2],
    [3, "relays_1PROT/LLN0$GO$Meas", 2],
    [4, "relays_2PROT/LLN0$GO$Meas", 1],
  ]);
  expect(last.get("relays_1PROT/LLN0$GO$Meas").allData.map(plainValue)).toEqual([
    [0, "2026-01-15T00:00:00.000000Z"],
    [230, "2026-01-15T00:00:01.999999Z"],
  ]);
  expect([sim.fleet.counters, sim.details().subscriptions]).toEqual([{ tripsReceived: 1 }, { total: 4, live: 4 }]);
});

test("an event that does not fit is refused by name, and changes nothing", () => {
  const texts = [..."abcdef"].map((name) => ({ name, type: "text", value: name === "a" ? "" : "x".repeat(170) }));
  const sim = relayBench({ blocks: [...BLOCKS, { name: "Long", dataSet: texts }] });
  sim.tell(0, "set-member", { member: "mag", value: 1 });
  sim.tell(0, "set-member", { member: "position", value: "ajar" });
  sim.tell(0, "set-member", { member: "a", value: "x".repeat(255) });
  sim.tell(0, "configure-block", { block: "Trap" });
  expect(sim.complaints).toEqual([
    expect.stringMatching('several members are called "mag". Use one of: A.mag, V.mag'),
    expect.stringMatching('expected open, closed, moving or bad, got "ajar"'),
    expect.stringMatching(/block Long can take \d+ bytes, and a frame holds 1492/),
    expect.stringMatching('there is no block "Trap". Use one of: Trip, Meas, Long'),
  ]);
  expect(sim.fleet.describe(0).blocks.map(({ stNum }) => stNum)).toEqual([1, 1, 1]);
});

test("a silent publisher expires on time at its peer and at the head-end, and its return shows what was lost", () => {
  const events = [
    { at: "3s", do: "link-down", for: "5s", devices: ["relays-1"] },
    { at: "4s", do: "trip", for: "1s", devices: ["relays-1"] },
  ];
  const sim = relayBench({ count: 2 }, { events });
  sim.runFor("3s");
  const lastHeard = sim.heard.findLast(({ payload }) => decodeGoose(payload).appId === 1).at;
  sim.runFor(`${lastHeard + 2e6 + 1 - 3e6}us`);
  expect(sim.fleet.describe(1).subscriptions).toMatchObject([{ isLive: true, stNum: 1 }]);
  sim.runFor("1us");
  expect(sim.fleet.describe(1).subscriptions).toMatchObject([{ isLive: false }]);
  sim.runFor("7s");
  // The reset at 5 s is next heard in its twelfth copy, at 8.02 s: 11 copies are missed, and at least one of the trip.
  expect(sim.collected().counters).toEqual({ expiries: 1, recoveries: 1, statesMissed: 1, framesMissed: 11 });
  expect(sim.fleet.counters).toMatchObject({ expiries: 2, recoveries: 2, statesMissed: 1 });
  expect(sim.events.filter(({ device }) => device === 0).map(({ at, kind }) => [kind, at])).toEqual([
    ["normal", 0],
    ["expired", lastHeard + 2e6],
    ["recovered", 8.02e6],
    ["normal", 5e6],
  ]);
  for (const { transfer } of [sim.details(), sim.collected()])
    expect(transfer).toMatchObject({ expected: 2, arrived: 1, timeMs: { max: 3020 }, class: "TT0" });
});

test("a relay that reboots counts from 1 again, keeps its trip, and is known to have restarted", () => {
  const one = { devices: ["relays-1"] };
  const events = [
    { at: "1s", do: "trip", ...one },
    { at: "3s", do: "power-off", for: "10s", ...one },
  ];
  const sim = relayBench({ count: 2 }, { events });
  sim.runFor("25s");
  expect(sim.fleet.describe(0)).toMatchObject({ stNum: 1, tripped: true, members: { trip: true, operations: 1 } });
  expect(sim.fleet.counters).toMatchObject({ expiries: 1, recoveries: 1, restarts: 1 });
  expect(sim.collected().counters).toEqual({ expiries: 1, recoveries: 1, restarts: 1 });
});

test.each([
  ["3ms", "TT6", "P1"],
  ["8ms", "TT5", "P2"],
  ["21ms", "TT3", "P4"],
])("a turn-round of %s is %s between relays, whatever the head-end sees", (turnRound, name, performanceClass) => {
  const sim = relayBench({ count: 3, peers: "all" }, { ...delayed(turnRound), events: [{ at: "2s", do: "trip" }] });
  sim.runFor("3s");
  const timeMs = { max: Number.parseInt(turnRound, 10) };
  expect(sim.details().transfer).toMatchObject({ expected: 6, arrived: 6, class: name, performanceClass, timeMs });
  expect(sim.collected().transfer).toMatchObject({ expected: 3, class: "TT3", timeMs: { min: 30, max: 30 } });
});

test.each([
  [{ confRev: 2 }, "rejectedConfRev"],
  [{ ndsCom: true }, "rejectedNdsCom"],
  [{ simulation: true }, "rejectedSimulated"],
  [{ badMac: true }, "rejectedMac"],
])("after configure-block %j, subscribers take no trip", (change, counter) => {
  const sim = relayBench({ count: 2, framing: "routable", key: KEY });
  sim.runFor("2s");
  sim.tell(0, "configure-block", change);
  sim.tell(0, "trip");
  sim.runFor("10ms");
  expect([sim.fleet.counters, sim.collected().counters]).toEqual([{ [counter]: 2 }, { [counter]: 2 }]);
  expect(sim.events.map(({ kind }) => kind)).toEqual(["normal", "normal"]);
  expect(JSON.stringify([sim.fleet.describe(0), sim.complaints, sim.details(), sim.collected()])).not.toMatch(KEY);
});

test("subscribers that accept simulated frames take the trip, and the head-end knows an R-GOOSE relay by name", () => {
  const options = { count: 3, peers: "ring", framing: "routable", simulation: true, acceptSimulated: true };
  const sim = relayBench(options, { events: [{ at: "2s", do: "trip", devices: ["relays-3"] }] });
  sim.runFor("3s");
  expect([sim.fleet.counters, sim.events.at(-1)]).toMatchObject([{ tripsReceived: 1 }, { device: 2, kind: "trip" }]);
});

test.each([
  [{ key: KEY }, "key: has no meaning with framing: ethernet"],
  [{ framing: "routable", key: `${KEY}z` }, /key: expected 16 to 64 bytes, as hex digits in quotes$/],
  [{ framing: "routable", vlan: { id: 1 } }, "vlan: has no meaning"],
  [{ appId: "0010" }, "in hex as in 0x1000"],
  [{ destination: "01-0C" }, "expected a MAC address"],
  [{ curve: ["2s"] }, "longer than heartbeat"],
  [{ blocks: [{ name: "A" }, { name: "A" }] }, "two are called A"],
  [{ dataSet: [{ name: "n", type: "int8", value: 128 }] }, "member n: expected a whole number from -128 to 127"],
  [{ dataSet: [{ type: "bits", value: 11 }] }, "binary digits in quotes"],
  [{ dataSet: [{ type: "timestamp", value: "2026-02-30T00:00:00Z" }] }, "expected a time"],
  [{ dataSet: [{ type: "struct" }] }, "member 1: needs members"],
  [{ dataSet: [{ type: "float32", follows: "trip" }] }, "only a boolean or a position"],
  [{ dataSet: Array(300).fill({ type: "int32" }) }, "Split its data set, or use framing: routable"],
])("options %#: the error says what to do", (options, message) => {
  expect(() => relayBench(options)).toThrow(message);
});

test("members without names are each their own, in every block", () => {
  const blocks = ["boolean", "float32", "boolean"].map((type, at) => ({ name: `B${at}`, dataSet: [{ type }] }));
  const sim = relayBench({ blocks });
  sim.tell(0, "trip");
  sim.tell(0, "set-member", { member: "B1.1", value: 2 });
  expect(sim.fleet.describe(0).members).toEqual({ "B0.1": true, "B1.1": 2, "B2.1": false });
});

test("odd addresses warn and work", () => {
  const sim = relayBench(
    { count: 2, appId: 0, destination: "01-A0-F4-08-2F-77" },
    { events: [{ at: "2s", do: "trip" }] },
  );
  expect(sim.runFor("3s").fleets.relays.counters).toEqual({ tripsReceived: 2 });
  expect(optionWarnings(sim.fleet.optionsOf(0)).join()).toMatch(/APPID is 0.*01-A0-F4-08-2F-77 is outside/);
});
