import type { Outside } from "../bridge/outside.js";
import type { Scenario } from "../scenario/load.js";
import { World } from "../world/world.js";
import { hostWarnings } from "./host-limits.js";

export interface CheckResult {
  name: string;
  devices: number;
  fleets: number;
  cells: number;
  warnings: string[];
}

/** A world that is never begun asks nothing of its outside. */
const NOWHERE = {} as Outside;

/** What can be said of a valid scenario without running it. */
export function checkScenario(scenario: Scenario): CheckResult {
  const { fleets, cells } = scenario.world;
  return {
    name: scenario.name,
    devices: fleets.reduce((sum, { size }) => sum + size, 0),
    fleets: fleets.length,
    cells: cells.length,
    warnings: [...scenario.warnings, ...new World(scenario.world, NOWHERE, true).assess(), ...hostWarnings(scenario)],
  };
}
