import type { z } from "zod";
import type { scenarioOptions } from "./schema.js";

type TopLevel = z.input<typeof scenarioOptions>;

/** Lets a value that TypeScript has widened, such as "lte" to string, still be passed. */
type Loose<T> = T extends string
  ? string
  : T extends number
    ? number
    : T extends object
      ? { readonly [K in keyof T]: Loose<T[K]> }
      : T;

/** A scenario as an object. The keys of cells and fleets depend on their radio and device, and are checked when it is read. */
export interface ScenarioInput extends Loose<Omit<TopLevel, "cells" | "fleets" | "start">> {
  start?: string | Date;
  cells?: Record<string, { radio: string; [key: string]: unknown }>;
  fleets: Record<string, { device: string; [key: string]: unknown }>;
}
