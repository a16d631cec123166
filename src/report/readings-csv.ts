import { isoTime, MILLISECOND } from "../kernel/time.js";
import type { StoredReading } from "../store/stored-readings.js";
import { textCell } from "./csv.js";

/** The CSV of some readings, line by line. */
export function* readingsCsv(readings: Iterable<StoredReading>): Generator<string> {
  yield "device,start,end,kwh,quality\n";
  for (const { id, startMs, endMs, milliWh, quality } of readings)
    yield `${textCell(id)},${isoTime(startMs * MILLISECOND)},${isoTime(endMs * MILLISECOND)},${milliWh / 1e6},${textCell(quality)}\n`;
}
