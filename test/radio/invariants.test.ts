import fc from "fast-check";
import { expect, test } from "vitest";
import { SERVICES } from "../../src/radio/cell.js";
import { cellBench } from "../support/cell.js";

/** Capacities in slots or resource blocks, written out from the standards and not taken from the model. */
const CELLS = [
  [
    { radio: "wimax", preset: "khan-ami", access: { retries: 2 } },
    (direction) => (direction === "up" ? 128 : 6416 / 48),
  ],
  [{ radio: "wimax", blockErrorRate: "30%", harqRetries: 1 }, (direction) => (direction === "up" ? 116 : 6416 / 48)],
  [
    { radio: "lte", blockErrorRate: "30%" },
    (direction, at) => (direction === "down" ? 25 : at % 5000 === 1000 ? 17 : 23),
  ],
  [
    {
      radio: "lte",
      bandwidth: "1.4MHz",
      rlc: "unacknowledged",
      srMax: 4,
      access: { preambles: 2, collisions: "collide-at-msg3" },
    },
    (direction, at) => (direction === "down" ? 6 : at % 5000 === 1000 ? 0 : 4),
  ],
];

const station = fc.record({ service: fc.constantFrom(...SERVICES), qci: fc.constantFrom(3, 9), metres: fc.nat(9000) });
const packet = fc.record({
  ms: fc.nat(300),
  from: fc.nat(19),
  direction: fc.constantFrom("up", "down"),
  bytes: fc.integer({ min: 1, max: 4000 }),
});
const outage = fc.record({ ms: fc.nat(300), from: fc.nat(19), lasting: fc.nat(100) });

test.each(CELLS)(
  "%j: each packet has one fate, in order, and no frame is given out twice over",
  (written, capacity) => {
    fc.assert(
      fc.property(
        fc.nat(),
        fc.array(station, { minLength: 20, maxLength: 20 }),
        fc.array(packet, { minLength: 1, maxLength: 150, size: "max" }),
        fc.array(outage, { maxLength: 5 }),
        (seed, stations, packets, outages) => {
          const bench = cellBench(written, seed);
          for (const { metres, ...qos } of stations)
            bench.station({ ...qos, grantBytes: 60, grantEvery: 100_000 }, metres);
          for (const { ms, from, direction, bytes } of packets) bench.sendAt(ms, from, direction, bytes);
          for (const { ms, from, lasting } of outages) {
            bench.kernel.call(1000 * ms, () => bench.cell.suspend(from, "link-down"));
            bench.kernel.call(1000 * (ms + lasting), () => bench.cell.resume(from));
          }
          for (let ms = 1000; ms <= 120_000 && bench.fates.length < packets.length; ms += 1000) bench.runTo(ms);
          expect([bench.fates.length, new Set(bench.fates.map((fate) => fate.packet)).size]).toEqual([
            packets.length,
            packets.length,
          ]);

          const lastSent = new Map();
          for (const { packet: arrived, at } of bench.fates.filter(({ dropped }) => !dropped)) {
            const { flow, direction, sentAt, access, grant, air, retransmission } = arrived;
            expect(sentAt).toBeGreaterThanOrEqual(lastSent.get(flow + direction) ?? 0);
            lastSent.set(flow + direction, sentAt);
            expect(Math.min(access, grant, air, retransmission)).toBeGreaterThanOrEqual(0);
            expect(access + grant + air + retransmission).toBe(at - sentAt);
          }

          const given = new Map();
          for (const { direction, at, units } of bench.allocations)
            given.set(`${direction} ${at}`, (given.get(`${direction} ${at}`) ?? 0) + units);
          expect(
            [...given].filter(([key, units]) => units > capacity(key.split(" ")[0], Number(key.split(" ")[1]))),
          ).toEqual([]);
        },
      ),
      { numRuns: 40 },
    );
  },
);

test.each([
  [{ radio: "wimax", preset: "khan-ami", access: { piggyback: true } }, (128 * 6 * 200 * 1000) / 1010],
  [{ radio: "lte", cqi: 9, blockErrorRate: "0%" }, ((23 - 6 / 5) * 144 * 2.4063 * 1000 * 1000) / 8 / 1008],
])("%j: a full uplink carries its capacity, and no more", (written, bytesPerSecond) => {
  const bench = cellBench(written);
  const flows = Array.from({ length: 8 }, () => bench.station());
  for (let ms = 0; ms < 4000; ms += 4) for (const flow of flows) bench.sendAt(ms, flow, "up", 1000);
  bench.runTo(4000);
  const carried = (1000 * bench.fates.filter(({ dropped, at }) => !dropped && at > 1e6).length) / 3;
  expect(carried / bytesPerSecond).toBeGreaterThan(0.95);
  expect(carried / bytesPerSecond).toBeLessThan(1.01);
});

test.each(["lte", "wimax"])("an idle %s cell schedules nothing", (radio) => {
  const bench = cellBench({ radio });
  bench.sendAt(0, bench.station(), "up", 100);
  bench.runTo(2000);
  expect([bench.fates.length, bench.kernel.nextDeadline()]).toEqual([1, Infinity]);
});
