import { isoTime, MILLISECOND } from "../kernel/time.js";
import type { StoredReading } from "../store/stored-readings.js";

const CHUNK_LENGTH = 64 * 1024;

/** An apostrophe keeps a spreadsheet from taking the text for a formula. */
function textCell(text: string): string {
  const safe = /^[=+\-@\t\r]/.test(text) ? `'${text}` : text;
  return /[",;\n\r]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

/** The CSV of some readings, in chunks. */
export function* readingsCsv(readings: Iterable<StoredReading>): Generator<string> {
  let chunk = "device,start,end,kwh,quality\n";
  for (const { id, startMs, endMs, milliWh, quality } of readings) {
    chunk += `${textCell(id)},${isoTime(startMs * MILLISECOND)},${isoTime(endMs * MILLISECOND)},${milliWh / 1e6},${textCell(quality)}\n`;
    if (chunk.length < CHUNK_LENGTH) continue;
    yield chunk;
    chunk = "";
  }
  yield chunk;
}
