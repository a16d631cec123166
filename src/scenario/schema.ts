import { z } from "zod";
import { DEVICES } from "../../devices/registry.js";
import type { DeviceDefinition } from "../device/definition.js";
import { fleetKeys } from "../device/options.js";
import { duration, integer } from "../kernel/units.js";
import { eventOptions } from "../world/event-options.js";

export const SCENARIO_FORMAT = 1;
const MAX_ITEMS = 10_000;

const port = integer(0, 65_535);

export const jobOptions = z.strictObject({ cron: z.string(), do: z.literal("read"), fleet: z.string() });

export const headEndOptions = z.strictObject({
  broker: z.strictObject({ port: port.optional(), wsPort: port.optional(), url: z.string().optional() }).prefault({}),
  gateway: z.enum(["direct", "bridged"]).default("direct"),
  /** Where chargers and other WebSocket devices connect. */
  webSocketPort: port.default(0),
  jobs: z.array(jobOptions).max(MAX_ITEMS).default([]),
});

export const timedEventOptions = eventOptions.extend({ at: duration() });

/** The top level. Each cell and fleet is read afterwards, by the schema of its own radio or device. */
export const scenarioOptions = z.strictObject({
  $schema: z.string().optional(),
  format: z.literal(SCENARIO_FORMAT).default(SCENARIO_FORMAT),
  name: z.string().min(1).max(200).optional(),
  seed: z.int().default(1),
  duration: duration({ min: "1ms" }).optional(),
  start: z.string().optional(),
  timezone: z.string().default("UTC"),
  maxLag: duration({ min: "1us" }).prefault("1s"),
  cells: z.record(z.string(), z.unknown()).default({}),
  fleets: z.record(z.string(), z.unknown()),
  headEnd: headEndOptions.prefault({}),
  events: z.array(timedEventOptions).max(MAX_ITEMS).default([]),
  expect: z.array(z.string()).max(MAX_ITEMS).default([]),
});

export function fleetOptions(device: string) {
  const definition = DEVICES[device] as DeviceDefinition;
  return z.strictObject({ device: z.literal(device), ...fleetKeys(definition), ...definition.options });
}

/** Fleet and cell names appear in topics, paths and expectations. */
export const NAME = /^[\p{L}\p{N}][\p{L}\p{N}_-]{0,63}$/u;
export const NAME_RULE = "a name takes up to 64 letters, digits, - and _, and starts with a letter or digit. Rename it";
