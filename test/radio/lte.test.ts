import { expect, test } from "vitest";
import { blockBytes } from "../../src/radio/lte/link.js";
import { cellBench } from "../support/cell.js";
import { mean } from "../support/engine.js";

const CLEAN = { radio: "lte", cqi: 9, blockErrorRate: "0%", access: { powerRamping: false, messageErrorRate: "0%" } };

/** The delays of packets sent to or from a connected device, at every phase of the scheduling-request period. */
function delaysWhenConnected(written, direction, bytes, packets = 100) {
  const bench = cellBench({ ...CLEAN, ...written });
  const flow = bench.station();
  bench.sendAt(0, flow, "up", 10);
  for (let i = 0; i < packets; i++) bench.sendAt(1000 + i * 500.1 + 0.05, flow, direction, bytes);
  bench.runTo(2000 + 501 * packets);
  return bench.fates.slice(1);
}

const meanDelay = (fates) => mean(fates.map(({ delayMs }) => delayMs));

test("block sizes follow the CQI table", () => {
  const bits = (cqi) => [1, 6, 25].map((prbs) => 8 * blockBytes("up", cqi, prbs));
  expect([bits(4), bits(7), bits(9)]).toEqual([
    [56, 488, 2136],
    [184, 1248, 5288],
    [320, 2048, 8632],
  ]);
});

test.each([
  ["uplink, in the first grant", {}, "up", 50, 17],
  ["uplink, with a request every subframe", { srPeriod: "1ms" }, "up", 50, 12.5],
  ["uplink, needing a second grant", {}, "up", 300, 25],
  ["downlink", {}, "down", 50, 7.5],
])("unloaded latency as in TR 36.881: %s", (_, written, direction, bytes, expected) => {
  expect(meanDelay(delaysWhenConnected(written, direction, bytes))).toBeCloseTo(expected, 5);
});

test("each HARQ repeat costs 8 ms, and only unacknowledged RLC loses what HARQ gives up on", () => {
  const lossy = { blockErrorRate: "50%", srPeriod: "1ms" };
  const unacknowledged = delaysWhenConnected({ ...lossy, rlc: "unacknowledged" }, "up", 50, 2000);
  const arrived = unacknowledged.filter(({ dropped }) => !dropped);
  expect(new Set(arrived.map(({ packet }) => packet.retransmission))).toEqual(new Set([0, 8000, 16_000, 24_000]));
  expect(1 - arrived.length / 2000).toBeCloseTo(0.5 ** 4, 1.5);
  expect(delaysWhenConnected(lossy, "up", 50, 2000).filter(({ dropped }) => dropped)).toEqual([]);
});

test("an idle device pays for access and set-up, and again after the inactivity timer", () => {
  const bench = cellBench(CLEAN);
  const flow = bench.station();
  for (const ms of [1, 9000, 18_000, 29_000]) bench.sendAt(ms, flow, "up", 50);
  bench.runTo(30_000);
  expect(bench.fates.map(({ packet }) => packet.access / 1000)).toEqual([15 + 60, 0, 0, 1 + 15 + 60]);
  expect(bench.cell.stats().access).toMatchObject({ started: 2, succeeded: 2, delayMs: { min: 15, max: 15 } });
});

test("paging reaches 16 devices in each frame of its cycle, and the rest wait for the next cycle", () => {
  const bench = cellBench({ ...CLEAN, pagingCycle: "320ms" });
  const flows = Array.from({ length: 32 * 20 }, () => bench.station());
  for (const flow of flows.filter((node) => node % 32 === 3)) bench.sendAt(0, flow, "down", 50);
  bench.runTo(39);
  expect(bench.cell.stats().access.started).toBe(0);
  bench.runTo(359);
  expect(bench.cell.stats().access.started).toBe(16);
  bench.runTo(1000);
  expect(bench.fates.filter(({ dropped }) => !dropped)).toHaveLength(20);
});

/** Bytes delivered for each flow, when all of them always have something to send. */
function saturate(bench, flows) {
  for (let ms = 0; ms < 3000; ms++) for (const flow of flows) bench.sendAt(ms, flow, "down", 3000);
  bench.runTo(3000);
  return flows.map(
    (flow) =>
      3000 * bench.fates.filter(({ packet, dropped, at }) => packet.flow === flow && !dropped && at > 1e6).length,
  );
}

test("proportional fair shares time equally, so each device's throughput follows its own CQI", () => {
  const bench = cellBench({ ...CLEAN, cqi: undefined, pagingCycle: "320ms" });
  const flows = [bench.station({}, 300), bench.station({}, 9000)];
  const [nearCqi, farCqi] = flows.map((node) => Number(bench.cell.link(node).modulation.down.slice(4)));
  const [near, far] = saturate(bench, flows);
  expect(farCqi).toBeLessThan(nearCqi - 5);
  expect(near / far / (blockBytes("down", nearCqi, 25) / blockBytes("down", farCqi, 25))).toBeCloseTo(1, 1);
});

test("a guaranteed-rate QCI is served before the default one", () => {
  const bench = cellBench({ ...CLEAN, pagingCycle: "320ms" });
  const [ordinary, urgent] = saturate(bench, [bench.station({ qci: 9 }), bench.station({ qci: 3 })]);
  expect([ordinary, urgent > 1e6]).toEqual([0, true]);
});

test("a device whose scheduling requests go unanswered falls back on random access", () => {
  const bench = cellBench({ ...CLEAN, srMax: 4 });
  const [starved, hog] = [bench.station(), bench.station({ qci: 3 })];
  bench.sendAt(0, starved, "up", 10);
  const hogs = [hog, bench.station({ qci: 3 }), bench.station({ qci: 3 })];
  for (let ms = 100; ms < 1000; ms++) for (const flow of hogs) bench.sendAt(ms, flow, "up", 1400);
  bench.sendAt(500, starved, "up", 10);
  bench.runTo(490);
  const before = bench.cell.stats().access.started;
  bench.runTo(560);
  expect(bench.cell.stats().access.started).toBe(before + 1);
  bench.runTo(3000);
  expect(bench.fates.filter(({ packet, dropped }) => packet.flow === starved && !dropped)).toHaveLength(2);
});

test("the uplink slows with distance, and then the device is out of range", () => {
  const bench = cellBench({ radio: "lte" });
  const flows = [500, 4000, 30_000].map((metres) => bench.station({}, metres));
  expect(flows.map((node) => bench.cell.link(node).modulation.up)).toEqual(["CQI 10", "CQI 8", "none"]);
  bench.sendAt(0, flows[2], "up", 10);
  bench.runTo(1);
  expect(bench.fates[0].dropped).toBe("out-of-range");
});
