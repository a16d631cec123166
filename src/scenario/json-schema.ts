import { z } from "zod";
import { DEVICES } from "../../devices/registry.js";
import { RADIOS } from "../radio/registry.js";
import { fleetOptions, scenarioOptions } from "./schema.js";

/** The scenario format as JSON Schema, for editors. */
export function scenarioJsonSchema(): object {
  const whole = scenarioOptions.extend({
    cells: z.record(z.string(), z.union(Object.values(RADIOS).map(({ options }) => options))).optional(),
    fleets: z.record(z.string(), z.union(Object.keys(DEVICES).map(fleetOptions))),
  });
  return { title: "gridwave scenario", ...z.toJSONSchema(whole, { io: "input", target: "draft-7" }) };
}
