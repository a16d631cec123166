import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { basename, dirname, extname, join } from "node:path";
import { codeOf, InputError, messageOf } from "../../kernel/errors.js";

export function readBytesFile(path: string, maxBytes: number): Buffer {
  try {
    const stats = statSync(path);
    // A device or a pipe has no size to check, and may never end.
    if (!stats.isFile()) throw new InputError("it is not a regular file");
    if (stats.size > maxBytes)
      throw new InputError(`it is larger than the limit of ${maxBytes / 2 ** 20} MiB. Trim it`);
    return readFileSync(path);
  } catch (error) {
    const reason = codeOf(error) === "ENOENT" ? "there is no such file. Check the path" : messageOf(error);
    throw new InputError(`${path}: cannot be read: ${reason}`);
  }
}

/** The file of the same name with another extension, in whatever case it is spelt. */
export function sibling(path: string, extension: string): string {
  const folder = dirname(path);
  const name = basename(path, extname(path)) + extension;
  if (existsSync(join(folder, name))) return join(folder, name);
  const found = existsSync(folder)
    ? readdirSync(folder).find((other) => other.toLowerCase() === name.toLowerCase())
    : undefined;
  if (found === undefined)
    throw new InputError(`${path}: a COMTRADE record needs ${name} beside it. Put both files in one folder`);
  return join(folder, found);
}
