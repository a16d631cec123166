import type { FleetPlan } from "../device/fleet-plan.js";
import type { CellOptions } from "../radio/registry.js";
import type { EventPlan } from "./event-options.js";

export interface CellPlan {
  name: string;
  options: CellOptions;
}

/** A scenario as the engine takes it: every name looked up, every file read, and plain data throughout. */
export interface WorldPlan {
  seed: number;
  timezone: string;
  cells: CellPlan[];
  fleets: FleetPlan[];
  events: EventPlan[];
  gateway: "direct" | "bridged";
}
