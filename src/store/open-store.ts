import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import { InputError, messageOf } from "../kernel/errors.js";
import { STORE_FILE, STORE_FORMAT } from "./schema.js";

/** Opens a run's database to read, by its folder or its own path. Throws an InputError. */
export function openStore(run: string): { database: Database.Database; format: number } {
  const file = existsSync(run) && statSync(run).isFile() ? run : join(run, STORE_FILE);
  if (!existsSync(file))
    throw new InputError(`${run}: holds no ${STORE_FILE}. Name the folder that \`run\` or \`simulate\` wrote`);
  let format: number;
  let database: Database.Database | undefined;
  try {
    database = new Database(file, { readonly: true });
    format = Number(database.pragma("user_version", { simple: true }));
  } catch (error) {
    database?.close();
    throw new InputError(`${file}: cannot be opened: ${messageOf(error)}`);
  }
  if (format >= 1 && format <= STORE_FORMAT) return { database, format };
  database.close();
  throw new InputError(
    format < 1
      ? `${file}: is not a gridwave run`
      : `${file}: has format ${format}, and this gridwave reads up to ${STORE_FORMAT}. Upgrade it`,
  );
}
