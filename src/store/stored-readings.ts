import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import { InputError, messageOf } from "../kernel/errors.js";
import { STORE_FILE, STORE_FORMAT } from "./schema.js";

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

function open(run: string): Database.Database {
  const file = existsSync(run) && statSync(run).isFile() ? run : join(run, STORE_FILE);
  if (!existsSync(file))
    throw new InputError(`${run}: holds no ${STORE_FILE}. Name the folder that \`run\` or \`simulate\` wrote`);
  let format: unknown;
  let database: Database.Database | undefined;
  try {
    database = new Database(file, { readonly: true });
    format = database.pragma("user_version", { simple: true });
  } catch (error) {
    database?.close();
    throw new InputError(`${file}: cannot be opened: ${messageOf(error)}`);
  }
  if (format === STORE_FORMAT) return database;
  database.close();
  throw new InputError(
    format === 0
      ? `${file}: is not a gridwave run`
      : `${file}: has format ${format}, and this gridwave reads up to ${STORE_FORMAT}. Upgrade it`,
  );
}

/** A run's readings, by device and then time. Opening throws an InputError at once. */
export function storedReadings(run: string): Iterable<StoredReading> {
  const database = open(run);
  return (function* () {
    try {
      yield* database.prepare<[], StoredReading>(QUERY).iterate();
    } finally {
      database.close();
    }
  })();
}
