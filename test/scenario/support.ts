import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../src/kernel/errors.js";
import { TimeZone } from "../../src/kernel/time-zone.js";
import { readProfile } from "../../src/scenario/profile.js";
import { scratch } from "../support/files.js";

/** The path of a file of text or bytes that lasts for one test. */
export function saved(content, name = "use.csv") {
  const file = join(scratch(), name);
  writeFileSync(file, content);
  return file;
}

/** The message of the InputError that `read` must throw. */
export function refusal(read) {
  try {
    read();
  } catch (error) {
    if (error instanceof InputError) return error.message;
    throw error;
  }
  throw new Error("the input was accepted");
}

const steps = (totals) => Array.from(totals.subarray(1), (total, index) => total - totals[index]);

/** A profile's homes, in units that a person can check. */
export function profileAt(file, details = {}) {
  const warnings = [];
  const series = readProfile({ file, ...details }, new TimeZone("UTC"), (message) => warnings.push(message));
  const homes = series.map(({ name, start, step, cumulativeMilliWh, cumulativeGaps }) => ({
    name,
    start: new Date(start / 1000).toISOString().replace(":00.000Z", "Z"),
    minutes: step / 60e6,
    wh: steps(cumulativeMilliWh).map((milliWh) => milliWh / 1000),
    kwh: cumulativeMilliWh.at(-1) / 1e6,
    gaps: steps(cumulativeGaps).flatMap((gap, index) => (gap ? [index] : [])),
  }));
  return { ...homes[0], homes, warnings };
}

export const profileOf = (content, details) => profileAt(saved(content), details);
