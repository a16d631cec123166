// Runs the built command in a process of its own, with a folder of its own.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";

export const here = (path) => fileURLToPath(new URL(path, import.meta.url));

/** The whole lines of a run's timeline.csv so far. */
function timelineIn(folder) {
  const file = join(folder, "timeline.csv");
  const [header = [], ...lines] = (existsSync(file) ? readFileSync(file, "utf8") : "")
    .split(/\r?\n/)
    .slice(0, -1)
    .map((line) => line.split(","));
  return lines.map((cells) => Object.fromEntries(header.map((name, column) => [name, Number(cells[column])])));
}

function endpointsIn(folder) {
  const file = join(folder, "endpoints.json");
  const json = existsSync(file) && readFileSync(file, "utf8");
  return json && JSON.parse(json);
}

/**
 * `steer` may follow the run, and must stop it if it has no end. A run that fell behind still has a report, and so
 * resolves: its figures are the miss.
 */
export async function launch(command, scenario, flags = [], steer = async () => {}) {
  const folder = mkdtempSync(join(tmpdir(), "gridwave-bench-"));
  const args = ["--import", new URL("peak-memory.js", import.meta.url).href, here("../dist/cli.js")];
  const launchedAtMs = Date.now();
  const child = spawn(process.execPath, [...args, command, here(scenario), "--json", "--out", folder, ...flags], {
    stdio: ["ignore", "pipe", "pipe", "pipe"],
  });
  const ended = Promise.all([...child.stdio.slice(1).map(text), once(child, "close")]);
  /** Resolves with what is found, or with nothing if the run ends first. */
  const poll = async (find) => {
    for (; child.exitCode === null && child.signalCode === null; await setTimeout(250)) {
      const found = find();
      if (found) return found;
    }
  };
  const run = {
    pid: child.pid,
    stop: () => child.kill("SIGINT"),
    /** Resolves with the first line of the timeline that passes. */
    until: (passes) => poll(() => timelineIn(folder).find(passes)),
    endpoints: () => poll(() => endpointsIn(folder)),
  };
  try {
    const steered = await steer(run);
    const [output, log, peakKb, [status]] = await ended;
    if (!output) throw new Error(`gridwave ${command} ${scenario} exited with ${status}:\n${log}`);
    const report = JSON.parse(output);
    for (const problem of report.problems) console.log(`  ${problem}`);
    const seconds = (Date.now() - launchedAtMs) / 1000;
    return { report, timeline: timelineIn(folder), steered, launchedAtMs, seconds, peakMb: (peakKb * 1024) / 1e6 };
  } finally {
    child.kill("SIGKILL");
    rmSync(folder, { recursive: true, force: true });
  }
}

/** The flags that change a scenario's keys. */
export const set = (changes) => Object.entries(changes).flatMap(([key, value]) => ["--set", `${key}=${value}`]);
