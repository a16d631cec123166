import { openStore } from "./open-store.js";

export interface StoredReading {
  id: string;
  startMs: number;
  endMs: number;
  milliWh: number;
  quality: string;
}

const QUERY = `
  SELECT id, start_ms AS startMs, end_ms AS endMs, milliwatt_hours AS milliWh, quality
  FROM readings JOIN devices USING (device) ORDER BY device, start_ms`;

/** A run's readings, by device and then time. Opening throws an InputError at once. */
export function storedReadings(run: string): Iterable<StoredReading> {
  const { database } = openStore(run);
  return (function* () {
    try {
      yield* database.prepare<[], StoredReading>(QUERY).iterate();
    } finally {
      database.close();
    }
  })();
}
