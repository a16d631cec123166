// `npm run bench [NAME...]`: runs the built command, and prints each figure beside its target. Use a quiet machine.
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { availableParallelism, cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

function gridwave(command, scenario, ...flags) {
  const folder = mkdtempSync(join(tmpdir(), "gridwave-bench-"));
  const args = [
    "--import",
    new URL("peak-memory.js", import.meta.url).href,
    here("../dist/cli.js"),
    command,
    here(scenario),
  ];
  const began = performance.now();
  const { output, status } = spawnSync(process.execPath, [...args, "--json", "--out", folder, ...flags], {
    stdio: ["ignore", "pipe", "pipe", "pipe"],
    encoding: "utf8",
  });
  const seconds = (performance.now() - began) / 1000;
  rmSync(folder, { recursive: true, force: true });
  if (status !== 0) throw new Error(`gridwave ${command} ${scenario} exited with ${status}:\n${output[2]}`);
  return { report: JSON.parse(output[1]), seconds, peakMb: (Number(output[3]) * 1024) / 1e6 };
}

const atMost = (figure, value, limit, unit) => ({ figure, value, unit, target: `≤ ${limit}`, met: value <= limit });
const noTarget = (figure, value, unit) => ({ figure, value, unit, target: "", met: true });

/** Out of everything sent, so what is still on the air at the end counts against it. */
function decodedShares({ fleets, headEnd }) {
  return Object.entries(fleets).map(([name, { up }]) => {
    const value = (100 * headEnd.received[name]) / up.sent;
    return {
      figure: `${name} delivered and decoded, of ${up.sent}`,
      value,
      unit: "%",
      target: "≥ 99.9",
      met: value >= 99.9,
    };
  });
}

function live(...flags) {
  const { report, peakMb } = gridwave("run", "live.yaml", ...flags);
  const { p50, p99, max } = report.pacingErrorMs;
  return [
    noTarget("pacing error p50", p50, "ms"),
    atMost("pacing error p99", p99, 2, "ms"),
    noTarget("pacing error max", max, "ms"),
    atMost("peak memory", peakMb, 500, "MB"),
    ...decodedShares(report),
  ];
}

const BENCHMARKS = {
  live: ["100,000 bridged meters and 200 PMUs on UDP, in wall-clock time", () => live()],
  "live-mqtt": ["the same, with the PMUs on bridged MQTT too", () => live("--set", "fleets.pmus.via=mqtt")],
  day: [
    "one day of 10,000 meters, simulated",
    () => {
      const { report, seconds, peakMb } = gridwave("simulate", "day.yaml");
      return [atMost("time", seconds, 20, "s"), noTarget("peak memory", peakMb, "MB"), ...decodedShares(report)];
    },
  ],
};

console.log(`Node ${process.version}, ${availableParallelism()} cores, ${cpus()[0]?.model}`);
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(BENCHMARKS)) {
  if (!BENCHMARKS[name])
    throw new Error(`there is no benchmark "${name}". Use one of: ${Object.keys(BENCHMARKS).join(", ")}`);
  const [title, measure] = BENCHMARKS[name];
  console.log(`\n${name}: ${title}`);
  for (const { figure, value, unit, target, met } of measure()) {
    const amount = `${value.toFixed(unit === "%" ? 3 : 2)} ${unit}`;
    console.log(
      `  ${figure.padEnd(44)} ${amount.padStart(11)}  ${target.padEnd(7)} ${target && (met ? "met" : "MISSED")}`.trimEnd(),
    );
    if (!met) process.exitCode = 1;
  }
}
