import { isUtf8 } from "node:buffer";
import { stripVTControlCharacters } from "node:util";
import type { Tally } from "./tally.js";

// Hex as people type it, paste it from code, and get it from xxd, hexdump -C, tcpdump -X and Wireshark.

const COMMENT = /#|\/\/|^\s*(?:;|%|--)|\s(?:;|--) ?(?=.{0,20}[g-wyz])/i;
const SEPARATORS = /[\s,;:.|\-\u2010-\u2015'"`‘’“”()[\]{}\\]+/;
/** `frame 1:` or `data =`, which has a letter that is no digit. */
const LABEL = /^[^:=]*[g-wyz][^=]*?(?::\s|=)/i;
/** The length that `xxd -i` declares after its array, in decimal. */
const DECLARED_LENGTH = /_len = \d+;\s*$/;
const DUMP_ROW = /^\s*(?:0x)?([\da-f]{4,16}):?(?:\s+(.*))?$/i;
/** The most that all the `*` lines of a dump may stand for. */
const MAX_REPEATED_BYTES = 16 * 2 ** 20;

export interface HexLine {
  /** From 1. */
  number: number;
  digits: string;
  /** A comment, other text or a dump's offset 0 stands between it and the line before. */
  startsBlock: boolean;
}

function decodeUtf16(bytes: Buffer): string | undefined {
  const [first, second, third, fourth] = bytes;
  const even = (): Buffer => Buffer.from(bytes.subarray(0, bytes.length & ~1));
  if ((first === 0xff && second === 0xfe) || (first && second === 0 && fourth === 0)) return even().toString("utf16le");
  const isBig = (first === 0xfe && second === 0xff) || (first === 0 && second && third === 0);
  return isBig ? even().swap16().toString("utf16le") : undefined;
}

const decodeText = (bytes: Buffer): string => decodeUtf16(bytes) ?? bytes.toString(isUtf8(bytes) ? "utf8" : "latin1");

/** Every message of ours has control characters among its first bytes. Exports pad text with NULs, but later. */
export function isText(head: Buffer): boolean {
  const text = stripVTControlCharacters(decodeText(head));
  const isControl = (character: string, index: number): boolean =>
    character < " " && !"\t\n\v\f\r\x1a\x1b".includes(character) && (character !== "\0" || index < 8);
  // Binary read as UTF-16 has few controls, but little ASCII either.
  const isGuessed = decodeUtf16(head) !== undefined && !text.startsWith("\ufeff");
  return ![...text].some(isControl) && (!isGuessed || 2 * text.replace(/[^\s!-~]/g, "").length > text.length);
}

/** Undefined if the text is not hex. */
function digitsOf(text: string): string | undefined {
  const words = text
    .replace(/\bb(?=['"])/g, "")
    .replace(/\\x|\$/gi, " 0x")
    .replace(/(?<=[\da-f])(?=0x)/gi, " ")
    .split(SEPARATORS)
    .filter((word) => word !== "");
  const bare = words.map((word) => word.replace(/^0x|h$/i, ""));
  if (!bare.every((word) => /^[\da-f]+$/i.test(word))) return undefined;
  // `AA 1 0 34` and `0xAA, 0x1` leave out leading zeros.
  const isBytewise = words.length > 1 && bare.every((word) => word.length <= 2);
  return bare.map((word) => (isBytewise ? word.padStart(2, "0") : word)).join("");
}

/** The columns of hex, without the column of characters beside them. */
function dumpDigits(columns: string): string {
  // Two spaces end the hex, except those in the middle of a row of single bytes.
  const [hex = ""] = columns
    .replace(/^((?:[\da-f]{2} ){7}[\da-f]{2})(?: {2}|-)(?=[\da-f]{2}(?!\S))/i, "$1 ")
    .split(/ {2}|\t/);
  const words = hex.trim().split(" ");
  const end = words.findIndex((word) => !/^[\da-f]+$/i.test(word) || word.length % 2 === 1);
  return (end < 0 ? words : words.slice(0, end)).join("");
}

/** Reads lines that start with their offset. */
class Dump {
  private next = 0;
  private lastDigits = "";
  private repeats = false;
  private spareBytes = MAX_REPEATED_BYTES;

  /** Undefined for a line that is no row. */
  read(line: string): { digits: string; isFirst: boolean } | undefined {
    if (line.trim() === "*") {
      this.repeats = true;
      return { digits: "", isFirst: false };
    }
    const row = DUMP_ROW.exec(line);
    if (!row) return undefined;
    const offset = Number.parseInt(row[1] as string, 16);
    const leftOutBytes = this.repeats ? Math.min(Math.max(0, offset - this.next), this.spareBytes) : 0;
    this.spareBytes -= leftOutBytes;
    const leftOut = "".padEnd(2 * leftOutBytes, this.lastDigits);
    this.lastDigits = dumpDigits(row[2] ?? "");
    this.next = offset + this.lastDigits.length / 2;
    this.repeats = false;
    return { digits: leftOut + this.lastDigits, isFirst: offset === 0 };
  }
}

/** At most `limit` lines, without what terminals, editors and web pages leave in a text unseen. */
export const linesOf = (bytes: Buffer, limit: number): string[] =>
  stripVTControlCharacters(decodeText(bytes))
    .replaceAll("\0", "")
    .replace(/[\ufeff\u200b-\u200f\u2060\u00ad]/g, "")
    .replace("\x1a", "")
    .replace(/[^\S\r\n\t ]/g, " ")
    .split(/\r{1,2}\n|\r|\n/, limit);

/** The lines that hold hex. Other text is left out and counted, unless it is a comment. */
export function* hexLines(lines: string[], tally: Tally): Generator<HexLine> {
  let dump: Dump | undefined;
  let hasHex = false;
  let startsBlock = true;
  for (const [index, line] of lines.entries()) {
    if (DECLARED_LENGTH.test(line)) continue;
    const number = index + 1;
    // No message starts with two zero bytes, so a first line that does starts with its offset.
    if (!hasHex && /^\s*(0x)?0{4,16}:?\s/i.test(line)) dump = new Dump();
    const row = dump?.read(line);
    const commentAt = row ? -1 : line.search(COMMENT);
    const code = (commentAt < 0 ? line : line.slice(0, commentAt)).replace(/\/\*.{0,200}?\*\//g, " ");
    const digits =
      row?.digits ?? digitsOf(code) ?? digitsOf(code.slice(LABEL.exec(code.slice(0, 80))?.[0].length ?? 0));
    if (digits === undefined)
      tally.add("lines left out because they are not hex (start a comment with #)", { line: number });
    if (digits) {
      yield { number, digits, startsBlock: startsBlock || row?.isFirst === true };
      hasHex = true;
      startsBlock = false;
    } else if (!row && line.trim() !== "") startsBlock = true;
  }
}
