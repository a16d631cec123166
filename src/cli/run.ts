import { existsSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { checkControlAccess } from "../control/access.js";
import { InputError, messageOf } from "../kernel/errors.js";
import { roundedMillis } from "../kernel/histogram.js";
import { exitCodeOf, type Report } from "../report/report.js";
import { summary } from "../report/summary.js";
import type { StartOptions } from "../runner/options.js";
import type { Endpoints } from "../runner/routes.js";
import { discardIfEmpty, newRunFolder, REPORT_FILE } from "../runner/run-folder.js";
import { openScenario, type Scenario } from "../scenario/load.js";
import { isInteractive, openerFor, openInBrowser } from "./browser.js";
import { printJson, StatusLine, stopSignal, styleFor } from "./terminal.js";

export interface RunFlags extends Omit<StartOptions, "signal" | "onProgress" | "onWarning" | "onNote" | "token"> {
  json?: boolean;
  replay?: string;
}

export interface DemoFlags extends RunFlags {
  open: boolean;
  stay?: boolean;
}

type Runner = (options: StartOptions, status: StatusLine) => Promise<Report>;

const MAX_PORTS_SHOWN = 8;
const BROWSER_PATIENCE_MS = 10_000;

function endpointNotes({ mqtt, proxies = {}, devices = {}, pdc, control }: Endpoints, isOpenBroker: boolean): string[] {
  const notes = Object.entries(proxies).map(([name, address]) => `Proxy ${name} at ${address}.`);
  const behind = new Map<string, { first: string; last: string }>();
  for (const [id, address] of Object.entries(devices))
    behind.set(address, { first: behind.get(address)?.first ?? id, last: id });
  const ports = [...behind].map(([address, { first, last }]) =>
    first === last
      ? `${first} listens at ${address}.`
      : `${first} to ${last} listen at ${address}, with wPorts from 1.`,
  );
  if (ports.length <= MAX_PORTS_SHOWN) notes.push(...ports);
  else
    notes.push(ports[0] as string, `So do ${ports.length - 1} more, each on its own port. endpoints.json lists them.`);
  if (pdc) notes.push(`The PDC's output is at ${pdc}.`);
  if (control)
    notes.push(`Control API at ${control}. Its routes are in ${control}/api/openapi.json`, `Dashboard at ${control}/`);
  if (!mqtt) return notes;
  const { hostname, port, protocol } = new URL(mqtt);
  const hint =
    isOpenBroker && protocol === "mqtt:"
      ? ` Watch it with: mosquitto_sub -h ${hostname} -p ${port} -t '#' -F '%t %x'`
      : "";
  return [`Broker at ${mqtt}.${hint}`, ...notes];
}

async function runLive(
  scenario: Scenario,
  options: StartOptions,
  status: StatusLine,
  /** The program that is to open the dashboard. */
  opener?: string,
): Promise<Report> {
  const { Testbed } = await import("../runner/testbed.js");
  (await import("../runner/weight.js")).tuneProcess(scenario, Number(options.shards ?? 1));
  if (options.paused && options.control === undefined)
    throw new InputError("--paused needs --control PORT, by which to start the run");
  if (options.waitForPeer !== undefined) status.note(`Waiting up to ${options.waitForPeer} for the peers.`);
  const awaitsPage = opener !== undefined && !options.paused;
  const bed = await Testbed.open(scenario, awaitsPage ? { ...options, paused: true } : options);
  const { endpoints, finished } = bed;
  const until = scenario.duration === undefined ? " until Ctrl-C" : "";
  status.note(
    options.paused ? `${scenario.name} is paused. POST /api/start runs it.` : `Running ${scenario.name}${until}.`,
  );
  for (const note of endpointNotes(endpoints, !scenario.broker.login)) status.note(note);
  const hasFailed = opener !== undefined && openInBrowser(opener, `${endpoints.control}/`);
  if (awaitsPage) {
    // A browser that is starting would miss the story's beginning, and could starve the engine.
    await Promise.race([bed.watched, hasFailed, finished, setTimeout(BROWSER_PATIENCE_MS, undefined, { ref: false })]);
    if (bed.state === "paused") await bed.start();
  }
  return finished;
}

/** Returns the exit code. */
async function carryOut(scenario: Scenario, flags: RunFlags, runner: Runner): Promise<number> {
  const status = new StatusLine(scenario.duration && roundedMillis(scenario.duration));
  const signal = stopSignal();
  const out = flags.out ?? newRunFolder(flags.replay === undefined ? scenario.name : `${scenario.name}-replay`);
  const options: StartOptions = {
    ...flags,
    out,
    signal,
    onProgress: (progress) => status.update(progress),
    onNote: (note) => status.note(note),
    onWarning: (warning) => status.note(`warning: ${warning}`),
  };
  const report = await runner(options, status).finally(() => {
    status.clear();
    if (flags.out === undefined) discardIfEmpty(out);
  });
  const saved = existsSync(join(out, REPORT_FILE)) ? `\n\nSaved in ${out}` : "";
  if (flags.json) printJson(report);
  else console.log(`\n${summary(report, styleFor(process.stdout))}${saved}`);
  for (const problem of report.problems) status.note(`error: this run cannot be trusted: ${problem}`);
  if (report.replay?.matches === false)
    status.note(
      "error: the replay differs from the recording. Its scenario, a file that it reads, or gridwave's version has changed",
    );
  return exitCodeOf(report);
}

export async function runCommand(file: string, flags: RunFlags): Promise<number> {
  const scenario = await openScenario(file, flags);
  return carryOut(scenario, flags, (options, status) => runLive(scenario, options, status));
}

/** As `run`, with the dashboard. It ends by itself, unless it is told to stay and somebody is there to end it. */
export async function demoCommand(file: string, { open, stay, ...flags }: DemoFlags): Promise<number> {
  const written = await openScenario(file, flags);
  const scenario =
    stay && isInteractive() && flags.duration === undefined ? { ...written, duration: undefined } : written;
  return carryOut(scenario, flags, (options, status) => {
    let { control } = options;
    try {
      if (control === undefined) checkControlAccess(options);
      control ??= 0;
    } catch (error) {
      status.note(`There is no dashboard, since ${messageOf(error)}.`);
    }
    const opens = open && control !== undefined && isInteractive();
    return runLive(
      scenario,
      { ...options, control },
      status,
      opens ? openerFor(process.platform, process.env) : undefined,
    );
  });
}

export async function simulateCommand(file: string | undefined, flags: RunFlags): Promise<number> {
  if (flags.replay !== undefined) {
    const { openRecording, runReplay } = await import("../runner/replay.js");
    const recording = await openRecording(flags.replay, { ...flags, scenario: file });
    return carryOut(recording.scenario, flags, (options) => runReplay(recording, options));
  }
  if (file === undefined) throw new InputError("name a scenario, or a recorded run with --replay RUN");
  const scenario = await openScenario(file, flags);
  const { runSimulation } = await import("../runner/simulation.js");
  return carryOut(scenario, flags, (options) => runSimulation(scenario, options));
}
