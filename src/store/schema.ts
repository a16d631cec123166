/** Kept in SQLite's `user_version`. A change to the tables needs a new number, and a migration from this one. */
export const STORE_FORMAT = 1;
export const STORE_FILE = "run.db";

/** Times are milliseconds since 1970, UTC. There are no indexes: they would cost five times the insert. */
export const TABLES = `
  CREATE TABLE devices (device INTEGER PRIMARY KEY, fleet TEXT NOT NULL, id TEXT NOT NULL);
  CREATE TABLE readings (
    device INTEGER NOT NULL, start_ms INTEGER NOT NULL, end_ms INTEGER NOT NULL,
    milliwatt_hours INTEGER NOT NULL, register_milliwatt_hours INTEGER NOT NULL,
    quality TEXT NOT NULL, received_ms INTEGER NOT NULL
  );
  CREATE TABLE events (
    device INTEGER NOT NULL, at_ms INTEGER NOT NULL, kind TEXT NOT NULL, detail TEXT, received_ms INTEGER NOT NULL
  );
  CREATE TABLE phasors (
    device INTEGER NOT NULL, at_ms INTEGER NOT NULL, hertz REAL, volts REAL, radians REAL, received_ms INTEGER NOT NULL
  );
`;
