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
  /** The proxies come last, each as a fleet of one. */
  fleets: FleetPlan[];
  events: EventPlan[];
  /** The expectations that have a window, as they were written. */
  watched: string[];
  gateway: "direct" | "bridged";
}
