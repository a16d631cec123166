import { z } from "zod";
import { duration, energy, integer, MILLISECOND, profileOption } from "../../src/device/index.js";
import { METER_PAYLOADS } from "../../src/protocols/metering/codecs.js";

export const meterOptions = {
  every: duration({ min: "10ms", max: "1d" })
    .refine((every) => every % (10 * MILLISECOND) === 0, "must be a multiple of 10ms, the step of a DLMS clock")
    .prefault("15m"),
  payload: z.enum(METER_PAYLOADS).default("dlms"),
  profile: profileOption.optional(),
  /** The fleet's mean, for the built-in household model. Assumption: about a European home. */
  dailyUse: energy({ max: "100MWh" }).prefault("10kWh"),
  /** Unsent readings that a meter keeps: 45 days of quarter-hours. */
  store: integer(1, 1_000_000).default(4320),
  /** Khan (2014), 2.2.1: a meter's capacitor lasts 100 to 250 ms. */
  holdUp: duration({ max: "10m" }).prefault("250ms"),
  /** The last gasp waits a random time up to this, so that a street does not speak at once. */
  lastGaspWithin: duration({ max: "10m" }).prefault("0s"),
};

export type MeterOptions = z.output<z.ZodObject<typeof meterOptions>>;
