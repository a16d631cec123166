// How heavy a live run is, and what it asks of V8 for that.

import { availableParallelism } from "node:os";
import { setFlagsFromString } from "node:v8";
import type { ResourceLimits } from "node:worker_threads";
import { definitionOf } from "../../devices/registry.js";
import type { FleetPlan } from "../device/fleet-plan.js";
import { SECOND } from "../kernel/time.js";
import type { Scenario } from "../scenario/load.js";
import { lowerHelperThreads } from "./priorities.js";
import { isBridged } from "./routes.js";

const HEAVY_MESSAGES_PER_SECOND = 3000;
const MANY_CONNECTIONS = 5000;
/**
 * Four times V8's usual. With streams, collecting it stops the engine for 2 to 3 ms whatever its size, and with hundreds of
 * them the usual one fills five times a second.
 */
const ROOMY_HEAP: ResourceLimits = { maxYoungGenerationSizeMb: 192 };
/** From about here, collecting the usual one would decide the 99th percentile. */
const BUSY_PER_SECOND = 1000;

/** At 60,000 frames a second even that one fills three times a second, which nearly decides the 99th percentile. */
const VAST_HEAP: ResourceLimits = { maxYoungGenerationSizeMb: 384 };
const TORRENT_PER_SECOND = 40_000;

const sumOver = ({ world }: Scenario, amountOf: (plan: FleetPlan) => number): number =>
  world.fleets.reduce((sum, plan) => sum + amountOf(plan), 0);

/** Below this the engine and the head-end rarely meet, and one that gave way would only suffer from other programs. */
export const isHeavy = (messagesPerSecond: number): boolean => messagesPerSecond >= HEAVY_MESSAGES_PER_SECOND;

const perSecondIn = (scenario: Scenario): number =>
  sumOver(
    scenario,
    ({ size, device, variants }) => (size * SECOND) / definitionOf(device).traffic(variants[0] ?? {}).every,
  );

export function engineHeapFor(scenario: Scenario): ResourceLimits {
  const perSecond = perSecondIn(scenario);
  if (perSecond >= TORRENT_PER_SECOND) return VAST_HEAP;
  const isBusy = perSecond >= BUSY_PER_SECOND || scenario.world.fleets.some(({ listening }) => listening);
  return isBusy ? ROOMY_HEAP : {};
}

/** These settings are the whole process's, so they are for the command and not for the library. */
export function tuneProcess(scenario: Scenario, shards: number): void {
  // With an engine on every core, their code would never be compiled.
  if (perSecondIn(scenario) >= BUSY_PER_SECOND && shards < availableParallelism()) lowerHelperThreads();
  const connections = sumOver(scenario, (plan) => (plan.via === "udp" || isBridged(scenario, plan) ? 0 : plan.size));
  // V8 lets a heap grow to four times what is in use, and after a broker's restart dead sockets fill it.
  if (connections >= MANY_CONNECTIONS) setFlagsFromString("--heap-growing-percent=30");
}
