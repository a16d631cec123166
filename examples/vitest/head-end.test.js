import { start } from "gridwave";
import { afterEach, beforeEach, expect, test } from "vitest";
import { startHeadEnd } from "./head-end.js";

const SOON = { timeout: 60_000 };
let bed;
let headEnd;

beforeEach(async () => {
  const scenario = {
    maxLag: "1m", // a shared CI machine may stall
    cells: { town: { radio: "lte", radius: "1km" } },
    fleets: { homes: { device: "meter", count: 20, every: "1s", keepAlive: "1m", bootWithin: "500ms" } },
    headEnd: { broker: { port: 0, wsPort: 0 } }, // any free ports
  };
  // Paused, so that the head-end can subscribe before the first reading.
  bed = await start(scenario, { paused: true });
  headEnd = await startHeadEnd(bed.endpoints.mqtt);
  await bed.start();
  await bed.waitFor("homes.connected == 20", { timeout: "60s" });
});

afterEach(async () => {
  await headEnd.stop();
  await bed.stop();
});

test("meters that lose power are marked offline, and online when they return", async () => {
  const struck = await bed.apply({ do: "power-off", share: "25%", whenDown: "reset" });
  await expect.poll(() => headEnd.offline.size, SOON).toBe(struck);

  await bed.apply({ do: "power-on" });
  await expect.poll(() => headEnd.offline.size, SOON).toBe(0);
});

test("every reading from a cell outage is stored once the cell is back", async () => {
  await bed.apply({ do: "link-down", cell: "town", for: "3s" });
  await bed.waitFor("homes.latency.max > 2s", { timeout: "60s" });

  // The meters' own count is the answer key.
  const { measured } = (await bed.report()).fleets.homes.readings;
  await expect.poll(() => headEnd.readings.size, SOON).toBeGreaterThanOrEqual(measured);
});
