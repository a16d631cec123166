import { z } from "zod";
import { DEVICES } from "../../devices/registry.js";
import type { Micros } from "../kernel/time.js";
import { duration, share } from "../kernel/units.js";

/** The events that any device takes, each with the event that undoes it. */
export const FAULTS: Readonly<Record<string, string | undefined>> = {
  "power-off": "power-on",
  "power-on": undefined,
  "link-down": "link-up",
  "link-up": undefined,
};

/** Every event, with the event that undoes it. */
export const EVENTS: Readonly<Record<string, string | undefined>> = Object.assign(
  { ...FAULTS },
  ...Object.values(DEVICES).map(({ events }) => events),
);

const names = z.union([z.string(), z.array(z.string()).min(1)]);

/** An event with no time of its own, as the library applies one. */
export const eventOptions = z.strictObject({
  do: z.enum(Object.keys(EVENTS)),
  fleet: names.optional(),
  cell: names.optional(),
  devices: z
    .array(z.union([z.string(), z.int()]))
    .min(1)
    .optional(),
  share: share().optional(),
  /** Each device is struck at its own random moment within this time. */
  over: duration().optional(),
  for: duration({ min: "1us" }).optional(),
});

export type EventOptions = z.output<typeof eventOptions>;

/** An event with its names looked up. */
export interface EventPlan {
  at: Micros;
  do: string;
  /** Indexes of fleets, each with the indexes of its devices where the event lists some. */
  targets: { fleet: number; devices?: number[] }[];
  /** Only devices in these cells, by name. */
  cells: string[] | undefined;
  share: number;
  over: Micros;
  for: Micros | undefined;
}
