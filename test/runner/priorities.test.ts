import { existsSync, readdirSync, readFileSync } from "node:fs";
import { availableParallelism, getPriority, release } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratch } from "../support/files.js";
import { gridwave, until } from "../support/processes.js";

const [major, minor] = release().split(".").map(Number);
const hasSlices = (major > 6 || (major === 6 && minor >= 12)) && existsSync("/proc/self/sched");

/** Of each thread of a paused run: how far it is behind this process, and its turn on a core where Linux says. */
async function threadsOf(sensors: number) {
  const fleets = { sensors: { device: "sensor", count: sensors, every: "1s", via: "udp" } };
  const folder = scratch({ "run.json": { cells: { town: { radio: "ideal" } }, fleets } });
  const { child, exited } = gridwave(folder, "run", "run.json", "--paused", "--control", "0", "--out", "out");
  await until(() => existsSync(join(folder, "out/endpoints.json")));
  const tasks = `/proc/${child.pid}/task`;
  const threads = readdirSync(tasks)
    .map(Number)
    .map((id) => ({
      isMain: id === child.pid,
      behind: getPriority(id) - getPriority(),
      sliceNanos: hasSlices && Number(/se\.slice\s*:\s*(\d+)/.exec(readFileSync(`${tasks}/${id}/sched`, "utf8"))?.[1]),
    }));
  child.kill("SIGINT");
  await exited;
  return threads;
}

test.runIf(process.platform === "linux" && availableParallelism() > 1)(
  "V8's helper threads give way in a busy run and not in a light one, and the engine alone asks for short turns",
  async () => {
    const [light, busy] = await Promise.all([threadsOf(10), threadsOf(1000)]);
    expect(light.filter(({ behind }) => behind !== 0)).toEqual([]);
    expect(busy.filter(({ behind }) => behind > 0).length).toBeGreaterThanOrEqual(4);
    expect(busy.find(({ isMain }) => isMain).behind).toBe(0);
    for (const threads of hasSlices ? [light, busy] : [])
      expect(threads.filter(({ sliceNanos }) => sliceNanos === 100_000)).toMatchObject([{ isMain: false, behind: 0 }]);
  },
);
