import { isUtf8 } from "node:buffer";
import { readFileSync, statSync } from "node:fs";
import { codeOf, InputError, messageOf } from "../kernel/errors.js";

const REASONS: Record<string, string> = {
  ENOENT: "there is no such file. Check the path",
  ENOTDIR: "there is no such file. Check the path",
  EACCES: "permission to read it is denied",
};
/** What Windows-1252 has at 0x80 to 0x9F. Node's own decoder for it differs between versions. */
const WINDOWS_1252_HIGH = "€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ";

function decode(bytes: Buffer): string {
  const [first, second, third, fourth] = bytes;
  const evenBytes = bytes.subarray(0, bytes.length & ~1);
  if ((first === 0xff && second === 0xfe) || (first && second === 0 && fourth === 0))
    return evenBytes.toString("utf16le");
  if ((first === 0xfe && second === 0xff) || (first === 0 && second && third === 0))
    return evenBytes.swap16().toString("utf16le");
  if (isUtf8(bytes)) return bytes.toString();
  return bytes
    .toString("latin1")
    .replace(/[\x80-\x9f]/g, (high) => WINDOWS_1252_HIGH[high.charCodeAt(0) - 0x80] as string);
}

function readBytes(path: string, maxBytes: number): Buffer {
  const stats = statSync(path);
  if (stats.isDirectory()) throw new InputError("it is a folder. Name a file in it");
  // A device or a pipe has no size to check, and may never end.
  if (!stats.isFile()) throw new InputError("it is not a regular file");
  if (stats.size > maxBytes)
    throw new InputError(`it is larger than the limit of ${maxBytes / 2 ** 20} MiB. Split it, or trim it`);
  return readFileSync(path);
}

/** Reads text however it was saved: UTF-8, UTF-16 or Windows-1252, with or without a BOM, and any line endings. */
export function readTextFile(path: string, maxBytes: number): string {
  try {
    const bytes = readBytes(path, maxBytes);
    const text = decode(bytes);
    if (text.startsWith("PK\x03\x04")) throw new InputError("it is a workbook or an archive. Save the sheet as CSV");
    if (text.includes("\0")) throw new InputError("it is not a text file");
    return text
      .replaceAll("\ufeff", "")
      .replace(/\r{1,2}\n|\r/g, "\n")
      .replace("\x1a", "");
  } catch (error) {
    throw new InputError(`${path}: cannot be read: ${REASONS[codeOf(error) ?? ""] ?? messageOf(error)}`);
  }
}

/** Room for a bundle of every public authority. */
const MAX_PEM_BYTES = 2 ** 20;

export const readPemFile = (path: string): string => readTextFile(path, MAX_PEM_BYTES);
