import { z } from "zod";
import { distance, duration, integer, size } from "../kernel/units.js";
import { DEFAULT_TOPIC } from "../protocols/addressing/topics.js";
import { SERVICES } from "../radio/cell.js";
import { QCIS } from "../radio/lte/qci.js";
import type { DeviceDefinition } from "./definition.js";

export const MAX_DEVICES = 10_000_000;

/** The keys of every fleet, with the defaults of its kind of device. */
export function fleetKeys({ vias, defaults }: Pick<DeviceDefinition, "vias" | "defaults">) {
  return {
    count: integer(1, MAX_DEVICES).optional(),
    inventory: z.string().min(1).optional(),
    id: z.string().max(100).optional(),
    cell: z.union([z.string(), z.array(z.string()).min(1)]).optional(),
    /** Puts every device this far from its mast. */
    distance: distance({ max: "200km" }).optional(),
    via: z.enum(vias).optional(),
    to: z.string().optional(),
    deadline: duration({ min: "1us" }).prefault(defaults.deadline),

    topic: z.string().max(500).default(DEFAULT_TOPIC),
    qos: z.literal([0, 1]).default(defaults.qos),
    keepAlive: duration({ max: "65535s" }).optional(),
    /** Messages that a device holds until they are acknowledged, or until it first connects. */
    outbox: integer(1, 10_000).default(100),
    coldStart: z.boolean().default(false),
    connectOver: duration().optional(),
    bootWithin: duration({ max: "1d" }).prefault("5s"),
    reconnect: z
      .strictObject({ min: duration({ min: "1ms" }).prefault("1s"), max: duration({ min: "1ms" }).prefault("2m") })
      .refine(({ min, max }) => max >= min, { path: ["max"], message: "must be at least min" })
      .prefault({}),

    service: z.enum(SERVICES).default(defaults.service),
    qci: z.literal(QCIS).default(defaults.qci),
    grant: z
      .strictObject({ size: size({ min: "1B", max: "64KiB" }).optional(), every: duration({ min: "1ms" }).optional() })
      .prefault({}),
  };
}

export type FleetOptions = z.output<z.ZodObject<ReturnType<typeof fleetKeys>>>;
