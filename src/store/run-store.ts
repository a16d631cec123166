import { join } from "node:path";
import Database from "better-sqlite3";
import type { Recorder, Roster } from "../apps/app.js";
import { Column } from "../kernel/column.js";
import { codeOf, HostError, messageOf } from "../kernel/errors.js";
import { type EpochMicros, MILLISECOND, type Micros } from "../kernel/time.js";
import { linesIn, NO_DEVICE, type TraceBatch } from "../ledger/trace-batch.js";
import { deviceIds, type IdSource } from "../protocols/addressing/device-ids.js";
import { endsEarly } from "./ends-early.js";
import { STORE_FILE, STORE_FORMAT, TABLES } from "./schema.js";

const ROWS_PER_STATEMENT = 64;
/** A quota or a limit on a file's size comes as an I/O error. */
const DISK_TROUBLE = /^SQLITE_(FULL|IOERR|CANTOPEN)/;
/** Rows are only appended, and never read back. The usual cache would grow to 16 MB for nothing. */
const CACHE_KIB = 1024;
const COLUMNS = { devices: 3, readings: 10, events: 5, phasors: 6, traces: 17 };

type Value = number | string | null;
type Table = keyof typeof COLUMNS;

const toMs = (time: EpochMicros): number => Math.floor(time / MILLISECOND);

/** Inserts many rows with one statement, which halves the cost of each. */
class Inserter {
  private values: Value[] = [];
  private readonly one: Database.Statement;
  private readonly many: Database.Statement;

  constructor(
    database: Database.Database,
    table: string,
    private readonly columns: number,
  ) {
    const row = `(${Array(columns).fill("?").join()})`;
    this.one = database.prepare(`INSERT INTO ${table} VALUES ${row}`);
    this.many = database.prepare(`INSERT INTO ${table} VALUES ${Array(ROWS_PER_STATEMENT).fill(row).join()}`);
  }

  add(row: Value[]): void {
    if (this.values.push(...row) < ROWS_PER_STATEMENT * this.columns) return;
    const { values } = this;
    this.values = [];
    this.many.run(...values);
  }

  flush(): void {
    while (this.values.length > 0) this.one.run(this.values.splice(0, this.columns));
  }
}

export interface StoredFleet {
  name: string;
  ids: IdSource;
  deadline: Micros;
}

/**
 * Writes what the head-end collects, and the engine's traces. A run that is killed, or that fills its disk, leaves
 * everything up to its last `commit`.
 */
export class RunStore {
  private database: Database.Database | undefined;
  /** Undefined once the disk has failed. */
  private tables: Record<Table, Inserter> | undefined;
  /** For each fleet of the run, in order and by name: its devices' keys in the tables. */
  private readonly keys = new Map<string | number, (device: number) => number>();
  private putBatch: Database.Statement | undefined;
  private nextDeviceKey = 1;

  constructor(
    folder: string,
    fleets: readonly StoredFleet[],
    private readonly now: () => EpochMicros,
    private readonly warn: (warning: string) => void,
  ) {
    for (const [index, { name, ids }] of fleets.entries()) {
      const keyOf = this.keysFor(name, ids);
      this.keys.set(index, keyOf).set(name, keyOf);
    }
    this.attempt(() => this.create(join(folder, STORE_FILE), fleets));
  }

  addTraces(batch: TraceBatch): void {
    for (const { fleet, device, at, what, direction, sequence, details } of linesIn(batch)) {
      const key = device === NO_DEVICE ? null : (this.keys.get(fleet)?.(device) ?? null);
      this.insert("traces", key, at, what, direction, sequence, ...details);
    }
  }

  /** A batch of `headEnd.forward` holds readings that were recorded one after another. They are counted from 0. */
  noteBatch(batch: { number: number; firstReading: number; readings: number }, outcome: string): void {
    this.attempt(() => this.putBatch?.run(batch.number, batch.firstReading + 1, batch.readings, outcome));
  }

  recorderFor({ name }: Roster): Recorder {
    const { now } = this;
    const keyOf = this.keys.get(name) as (device: number) => number;
    return {
      reading: (device, { start, end, intervalMilliWh, registerMilliWh, quality, exported, serial }) =>
        this.insert(
          "readings",
          keyOf(device),
          toMs(start),
          toMs(end),
          intervalMilliWh,
          registerMilliWh,
          quality,
          toMs(now()),
          exported?.intervalMilliWh ?? null,
          exported?.registerMilliWh ?? null,
          serial ?? null,
        ),
      event: (device, at, kind, detail) =>
        this.insert("events", keyOf(device), toMs(at), kind, detail ? JSON.stringify(detail) : null, toMs(now())),
      phasor: (device, { at, hertz, volts, radians }) =>
        this.insert("phasors", keyOf(device), toMs(at), hertz, volts, radians, toMs(now())),
    };
  }

  commit(): void {
    const { tables, database } = this;
    if (!tables) return;
    this.attempt(() => {
      for (const table of Object.values(tables)) table.flush();
      database?.exec("COMMIT; BEGIN");
    });
  }

  /** Leaves one file, which can be read where nothing can be written. */
  close(): void {
    const { database } = this;
    try {
      this.commit();
      if (database?.inTransaction) database.exec("ROLLBACK");
      database?.exec("PRAGMA busy_timeout = 0; PRAGMA journal_mode = DELETE");
    } catch (error) {
      // A reader or a full disk keeps the file in write-ahead mode, which loses nothing.
      if (error instanceof HostError) throw error;
    } finally {
      database?.close();
    }
  }

  private create(file: string, fleets: readonly StoredFleet[]): void {
    const database = new Database(file);
    this.database = database;
    database.pragma(`cache_size = -${CACHE_KIB}`);
    database.exec(`BEGIN; ${TABLES} PRAGMA user_version = ${STORE_FORMAT}`);
    const listFleet = database.prepare("INSERT INTO fleets VALUES (?, ?, ?, ?)");
    for (const { name, ids, deadline } of fleets)
      listFleet.run(name, deviceIds(ids).count, "pattern" in ids ? ids.pattern : null, deadline);
    database.exec("COMMIT; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; BEGIN");
    const inserters = Object.entries(COLUMNS).map(([table, columns]) => [
      table,
      new Inserter(database, table, columns),
    ]);
    this.tables = Object.fromEntries(inserters);
    this.putBatch = database.prepare("INSERT OR REPLACE INTO batches VALUES (?, ?, ?, ?)");
  }

  private insert(table: Table, ...row: Value[]): void {
    try {
      this.tables?.[table].add(row);
    } catch (error) {
      this.giveUp(error);
    }
  }

  private attempt(write: () => void): void {
    try {
      write();
    } catch (error) {
      this.giveUp(error);
    }
  }

  /** Nothing more is written, even if room comes back, so that the tables have no hole. */
  private giveUp(error: unknown): void {
    if (!DISK_TROUBLE.test(codeOf(error) ?? "")) throw new HostError(`cannot write ${STORE_FILE}: ${messageOf(error)}`);
    this.tables = undefined;
    this.putBatch = undefined;
    this.warn(endsEarly(STORE_FILE, messageOf(error)));
  }

  /** A device is listed when it is first heard of, so that starting a million costs nothing here. */
  private keysFor(fleet: string, source: IdSource): (device: number) => number {
    const ids = deviceIds(source);
    const firstKey = this.nextDeviceKey;
    const keys = Column.int32(ids.count);
    this.nextDeviceKey += ids.count;
    return (device) => {
      if (keys.get(device) === 0) {
        // One that was added by hand in a live run has no place kept for it.
        keys.set(device, device < ids.count ? firstKey + device : this.nextDeviceKey++);
        this.insert("devices", keys.get(device), fleet, ids.at(device));
      }
      return keys.get(device);
    };
  }
}
