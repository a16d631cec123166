import { z } from "zod";
import { duration, integer } from "../../kernel/units.js";
import { MAX_ID_CODE } from "../../protocols/c37118/frame.js";

export const pdcOptions = z.strictObject({
  /** Output frames a second; below zero, seconds a frame. A scenario fills in its fastest input's. */
  rate: integer(-3600, 240)
    .refine((rate) => rate !== 0, "must not be 0: give frames a second, or -5 for a frame every 5 s")
    .optional(),
  wait: duration({ max: "30s" }).prefault("100ms"),
  /** An `absolute` wait runs from the timestamp, and a `relative` one from the first arrival with that timestamp. */
  mode: z.enum(["absolute", "relative"]).default("absolute"),
  /** A frame stamped further than this ahead of the PDC's clock is dropped. */
  lead: duration({ max: "30s" }).prefault("1s"),
  /** A frame that has not come this long after the wait ended is lost, not late. */
  horizon: duration({ min: "1ms", max: "30s" }).prefault("5s"),
  /** The output stream's. Further streams, where one frame cannot hold every PMU, count up from it. */
  idCode: integer(1, MAX_ID_CODE).default(65_000),
});

export type PdcOptions = z.output<typeof pdcOptions>;

/** A PDC, and the names of the fleets that are its inputs. */
export interface Concentration {
  options: PdcOptions;
  fleets: string[];
}
