import { roundedMillis } from "../kernel/histogram.js";
import { exitCodeOf, type Report } from "../report/report.js";
import { summary } from "../report/summary.js";
import type { RunOptions } from "../runner/options.js";
import { newRunFolder } from "../runner/run-folder.js";
import { loadScenario, type Overrides, type Scenario } from "../scenario/load.js";
import { printJson, StatusLine, styleFor } from "./terminal.js";

export interface RunFlags extends Overrides {
  out?: string;
  json?: boolean;
}

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

async function runLive(scenario: Scenario, options: RunOptions, status: StatusLine): Promise<Report> {
  const { Testbed } = await import("../runner/testbed.js");
  const { endpoints, finished } = await Testbed.start(scenario, options);
  status.note(`Running ${scenario.name}${scenario.duration === undefined ? " until Ctrl-C" : ""}.`);
  if (endpoints.mqtt) {
    const { hostname, port } = new URL(endpoints.mqtt);
    status.note(
      `Broker at ${endpoints.mqtt}. Watch it with: mosquitto_sub -h ${hostname} -p ${port} -t '#' -F '%t %x'`,
    );
  }
  return finished;
}

/** `run`, `simulate` and `demo`. Returns the exit code. */
export async function runCommand(clock: Report["clock"], file: string, flags: RunFlags): Promise<number> {
  const scenario = loadScenario(file, flags);
  const status = new StatusLine(scenario.duration && roundedMillis(scenario.duration));
  const stopping = new AbortController();
  // A second signal changes nothing: npm passes on the one that the terminal has already sent us.
  for (const signal of SIGNALS) process.on(signal, () => stopping.abort());
  const out = flags.out ?? newRunFolder(scenario.name);
  const options: RunOptions = {
    out,
    signal: stopping.signal,
    onProgress: (progress) => status.update(progress),
    onWarning: (warning) => status.note(`warning: ${warning}`),
  };
  const running =
    clock === "wall"
      ? runLive(scenario, options, status)
      : (await import("../runner/simulation.js")).runSimulation(scenario, options);
  const report = await running.finally(() => status.clear());
  if (flags.json) printJson(report);
  else console.log(`\n${summary(report, styleFor(process.stdout))}\n\nSaved in ${out}`);
  for (const problem of report.problems) status.note(`error: this run cannot be trusted: ${problem}`);
  return exitCodeOf(report);
}
