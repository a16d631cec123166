import { z } from "zod";
import { duration, energy, power, share } from "../../src/device/index.js";

/** Defaults are assumptions: a single-phase 32 A post, and a mid-sized car. */
export const chargerOptions = {
  ocpp: z.union([z.literal("1.6"), z.literal(1.6)]).default("1.6"),
  maxPower: power({ min: "100W", max: "2MW" }).prefault("7.4kW"),
  sampleEvery: duration({ min: "100ms", max: "1d" }).prefault("60s"),
  ev: z.strictObject({ battery: energy({ min: "1Wh" }).prefault("60kWh"), soc: share().prefault("30%") }).prefault({}),
  /** A free charger gets a car after a mean of `every`, and the car stays for a mean of `stay`. */
  arrivals: z
    .union([
      z.literal("none"),
      z.strictObject({
        kind: z.literal("poisson").default("poisson"),
        every: duration({ min: "1s" }).prefault("8h"),
        stay: duration({ min: "1s" }).prefault("3h"),
      }),
    ])
    .prefault({}),
};

export type ChargerOptions = z.output<z.ZodObject<typeof chargerOptions>>;
