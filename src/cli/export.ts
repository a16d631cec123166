import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { codeOf } from "../kernel/errors.js";
import { readingsCsv } from "../report/readings-csv.js";
import { storedReadings } from "../store/stored-readings.js";

export async function exportCommand(run: string): Promise<void> {
  try {
    await pipeline(Readable.from(readingsCsv(storedReadings(run))), process.stdout, { end: false });
  } catch (error) {
    if (codeOf(error) !== "EPIPE") throw error;
  }
}
