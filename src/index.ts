import type { Report } from "./report/report.js";
import type { RunOptions } from "./runner/options.js";
import { runSimulation } from "./runner/simulation.js";
import { Testbed } from "./runner/testbed.js";
import type { ScenarioInput } from "./scenario/input.js";
import { loadScenario } from "./scenario/load.js";

export type { Endpoints } from "./headend/live-head-end.js";
export { HostError, InputError } from "./kernel/errors.js";
export type { DelaySummary } from "./kernel/histogram.js";
export type { DropReason } from "./kernel/traffic.js";
export type { Verdict } from "./ledger/expectation.js";
export type { Tally } from "./ledger/ledger.js";
export type { TestbedEvent } from "./runner/testbed.js";
export type { CellResult, DeviceStatus, FleetResult, Progress } from "./world/results.js";
export type { Report, RunOptions, ScenarioInput, Testbed };

/**
 * Starts a scenario in wall-clock time, on real sockets, and resolves when it is listening.
 * Rejects with an InputError for a wrong scenario, and with a HostError for a taken port or a broker that never answers.
 */
export async function start(scenario: string | ScenarioInput, options: RunOptions = {}): Promise<Testbed> {
  return Testbed.start(loadScenario(scenario, options), options);
}

/** Runs a scenario in virtual time, as fast as it can, and opens no socket. Rejects with an InputError for a wrong one. */
export async function simulate(scenario: string | ScenarioInput, options: RunOptions = {}): Promise<Report> {
  return runSimulation(loadScenario(scenario, options), options);
}
