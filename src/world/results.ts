import type { PowerState } from "../device/power-supply.js";
import type { FleetTallies } from "../ledger/expectation.js";
import type { CellStats, LinkQuality } from "../radio/cell.js";

export interface FleetResult extends FleetTallies {
  device: string;
  devices: number;
  /** How many have a session open, as far as they know. */
  connected: number;
  deadlineMs: number;
  /** Whatever else the fleet counted: connections, malformed messages, transactions. */
  counters: Record<string, number>;
}

export interface CellResult extends CellStats {
  radio: string;
}

/** An event that has happened. */
export interface EventResult {
  atMs: number;
  do: string;
  devices: number;
  forMs?: number | undefined;
}

/** Counts over all fleets and both directions. Cheap enough to ask for while a run keeps time. */
export interface Progress {
  elapsedMs: number;
  sent: number;
  delivered: number;
  dropped: number;
  events: EventResult[];
}

/** The engine's account of a run so far. */
export interface WorldResult {
  durationMs: number;
  digest: string;
  fleets: Record<string, FleetResult>;
  cells: Record<string, CellResult>;
  events: EventResult[];
}

export interface DeviceStatus {
  id: string;
  fleet: string;
  device: string;
  cell: string;
  power: PowerState;
  /** Whether its session with the head-end is open, as far as the device knows. */
  connected: boolean;
  link: LinkQuality & { up: boolean };
  /** What this kind of device has to tell. */
  state: Record<string, unknown>;
}
