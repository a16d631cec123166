import { parse } from "csv-parse/sync";
import { InputError, messageOf } from "../../kernel/errors.js";
import { readTextFile } from "../text-file.js";

const MAX_FILE_BYTES = 64 * 2 ** 20;
const MAX_COLUMNS = 20_000;
const MAX_LINE_LENGTH = 2 ** 20;
/** In order of preference. A comma comes last, since it also appears inside numbers. */
const SEPARATORS = ["\t", ";", "|", ","];
const SAMPLE_LINES = 200;
const MISSING = /^(|null|nil|none|nan|na|n\/a|n\.a\.|#n\/a|\?|-+|–|—|\.|\\n)$/i;

export interface Row {
  line: number;
  cells: string[];
}

/** A tabular file with its noise gone: no blank rows, comments or padding. Its reader finds its own header. */
export class Table {
  constructor(
    readonly file: string,
    readonly separator: string,
    readonly rows: Row[],
  ) {}

  fail(row: Row | undefined, message: string): never {
    throw new InputError(this.describe(row, message));
  }

  describe(row: Row | undefined, message: string): string {
    return `${this.file}${row ? `:${row.line}` : ""}: ${message}`;
  }
}

/** Empty, or one of the usual ways to write "no value". */
export const isMissing = (cell: string | undefined): boolean => cell === undefined || MISSING.test(cell);

export const sameCells = (a: Row, b: Row): boolean => a.cells.join().toLowerCase() === b.cells.join().toLowerCase();

/** The separator that splits most lines into one same number of fields, above one. */
function detectSeparator(lines: string[]): string | undefined {
  const bare = lines.map((line) => line.replace(/"[^"]*"/g, ""));
  const scores = SEPARATORS.map((separator) => {
    const tally = new Map<number, number>();
    for (const line of bare) {
      // A tab at the edge of a field, beside another separator, is padding.
      const fields = (separator === "\t" ? line.replace(/\t*([;,|])\t*/g, "$1") : line).split(separator).length;
      if (fields > 1) tally.set(fields, (tally.get(fields) ?? 0) + 1);
    }
    return Math.max(0, ...tally.values());
  });
  const best = Math.max(...scores);
  return best === 0 || best < lines.length / 4
    ? undefined
    : SEPARATORS.find((_, index) => (scores[index] as number) >= 0.8 * best);
}

/** Spreadsheets write ="007" or '007 to keep a number as text. */
const clean = (cell: string): string =>
  cell
    .trim()
    .replace(/^="(.*)"$|^"(.*)"$|^'(.*)'$|^'(?=[\d=+@-])/s, "$1$2$3")
    .trim();

function splitQuoted(text: string, separator: string, file: string): Row[] {
  const rows: Row[] = [];
  try {
    parse(
      separator === "\t"
        ? text
        : text.replace(new RegExp(`(^|[${separator}])[ \\t]+"|"[ \\t]+(?=[${separator}]|$)`, "gm"), '$1"'),
      {
        delimiter: separator,
        record_delimiter: "\n",
        relax_column_count: true,
        relax_quotes: true,
        max_record_size: MAX_LINE_LENGTH,
        on_record: (cells: string[], { lines }) => void rows.push({ line: lines, cells }),
      },
    );
  } catch (error) {
    throw new InputError(
      `${file}:${(rows.at(-1)?.line ?? 0) + 1}: ${messageOf(error).split(":")[0]}. Check the quotes on this line`,
    );
  }
  return rows;
}

/** The one reader of tabular files. Throws an InputError that names the file and line. */
export function readTable(file: string): Table {
  const text = readTextFile(file, MAX_FILE_BYTES).replace(/[\u200b\u2060]/g, "");
  const lines = text.split("\n");
  const isNoise = (line: string): boolean => /^\s*(#(?![\w/]*\s*[,;\t|])|\/\/|"?sep=|$)/i.test(line);
  const overlong = lines.findIndex((line) => line.length > MAX_LINE_LENGTH);
  if (overlong >= 0)
    throw new InputError(
      `${file}:${overlong + 1}: is longer than the limit of ${MAX_LINE_LENGTH} characters in a line`,
    );
  const sample = lines
    .slice(0, 10 * SAMPLE_LINES)
    .filter((line) => !isNoise(line))
    .slice(0, SAMPLE_LINES);
  const separator = /^"?sep=(.)/i.exec(text)?.[1] ?? detectSeparator(sample);

  // With no separator, columns may be lined up by spaces. One space is not enough where names or times hold one too.
  const spaces = sample.some((line) => /\S {2,}\S/.test(line)) ? / {2,}/ : / (?!\d{1,2}:\d\d|[ap]m\b)/i;
  const kept = lines.map((line) => (isNoise(line) ? "" : line));
  const rows =
    separator !== undefined && text.includes('"')
      ? splitQuoted(kept.join("\n"), separator, file)
      : kept.map((line, index) => ({
          line: index + 1,
          cells: separator === undefined ? line.trim().split(spaces) : line.split(separator),
        }));

  const table = new Table(file, separator ?? " ", []);
  for (const row of rows) {
    if (row.cells.length > MAX_COLUMNS) table.fail(row, `has more than the limit of ${MAX_COLUMNS} columns`);
    row.cells = row.cells.map(clean);
    while (row.cells.at(-1) === "") row.cells.pop();
    // A row of dashes rules off a heading.
    if (row.cells.some((cell) => !/^(|[-=:+]{3,})$/.test(cell))) table.rows.push(row);
  }
  if (table.rows.length === 0) table.fail(undefined, "is empty");
  return table;
}
