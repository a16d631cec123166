import { PROFILE_UNITS, type ProfileDetails } from "../grid/profile-options.js";
import { advice, squash } from "./spelling.js";
import { looksNumeric } from "./table/numbers.js";
import { isMissing, type Row, sameCells, type Table } from "./table/table.js";
import { type StampedRow, TimeColumn } from "./table/time-column.js";

export type ProfileUnit = (typeof PROFILE_UNITS)[number];

const MAX_TITLE_ROWS = 100;
const UNIT_IN_HEADING = /(?<![a-z])([km]?wh?)(?![a-z])|(?<=[a-z])(kwh?)$/i;
const UNIT_AFTER_VALUE = /(?<=\d)\s*([km]?wh?)$/i;
const NOT_CONSUMPTION = /export|generat|solar|pv|produc|feed|total|sum/i;

export const withoutUnit = (cell: string | undefined): string => (cell ?? "").replace(UNIT_AFTER_VALUE, "");

function unitIn(text: string, pattern: RegExp): ProfileUnit | undefined {
  const [, word, suffix] = pattern.exec(text) ?? [];
  const found = word ?? suffix;
  // A small m is milli, which no profile uses. Better to ask than to be out by a billion.
  return found?.startsWith("m") ? undefined : PROFILE_UNITS.find((unit) => unit.toLowerCase() === found?.toLowerCase());
}

/** The parts of a profile's table: its headings, its times and its rows of data. */
export class ProfileLayout {
  readonly time: TimeColumn;
  readonly headings: string[];
  readonly rows: StampedRow[] = [];

  constructor(
    private readonly table: Table,
    private readonly fix: (key: string) => string,
    warn: (message: string) => void,
  ) {
    const { first, time } = this.findData();
    const width = table.rows.slice(first, first + 20).reduce((widest, { cells }) => Math.max(widest, cells.length), 0);
    const [upper, lower] = [table.rows[first - 2], table.rows[first - 1]];
    const header = lower && lower.cells.length >= Math.min(2, width) ? lower : undefined;
    // A row of units may stand under the names.
    const names =
      upper &&
      upper.cells.length >= width &&
      header?.cells.every((cell, column) => cell === "" || time.uses(column) || /^[[(]?\w{1,4}[\])]?$/.test(cell))
        ? upper
        : undefined;
    this.time = time;
    this.headings = Array.from({ length: Math.max(width, header?.cells.length ?? 0) }, (_, column) =>
      `${names?.cells[column] ?? ""} ${header?.cells[column] ?? ""}`.trim(),
    );

    let stray: Row | undefined;
    for (const row of table.rows.slice(first)) {
      if (table.rows.slice(0, first).some((title) => sameCells(row, title))) continue;
      const stamp = time.read(row);
      if (stamp && stray) this.failOnTime(stray);
      if (
        stamp &&
        header &&
        row.cells.length > header.cells.length &&
        row.cells.slice(header.cells.length - 1).every((cell) => /^\d+$/.test(cell))
      ) {
        table.fail(
          row,
          "has more cells than the header. If its commas are decimal ones, put the numbers in quotes, or separate with semicolons",
        );
      }
      if (stamp) this.rows.push({ ...row, stamp, text: time.text(row) });
      else stray ??= row;
    }
    if (stray && /^\d+[-/.]\d+/.test(time.text(stray))) this.failOnTime(stray);
    if (stray) warn(table.describe(stray, "this row and any after it have no time, and are taken for a footer"));
  }

  /** The columns that hold consumption, one for each home. */
  valueColumns(wanted: ProfileDetails["column"]): number[] {
    const numeric = this.headings.map((_, column) => column).filter((column) => this.holdsValues(column));
    if (numeric.length === 0) this.table.fail(this.rows[0], "has no column of numbers beside its times");
    if (wanted !== undefined) return [wanted].flat().flatMap((name) => this.columnsNamed(name, numeric));
    const headings = numeric.map((column) => this.headings[column] as string);
    const withUnit = numeric.filter((column) => this.unitOf(column) !== undefined);
    const isNumbered =
      new Set(headings.map((heading) => heading.replace(/\d+/g, "#"))).size === 1 && headings[0] !== "";
    const areAlike = new Set(numeric.map((column) => this.unitOf(column))).size === 1 && withUnit.length > 0;
    if (numeric.length === 1 || isNumbered || (areAlike && !headings.some((heading) => NOT_CONSUMPTION.test(heading))))
      return numeric;
    if (withUnit.length === 1) return withUnit;
    const names = numeric.map((column) => this.nameOf(column));
    const keys = `column: ${names[0]}${withUnit.length === 0 ? ", unit: kWh" : ""}`;
    return this.table.fail(
      undefined,
      `has several columns of numbers (${names.slice(0, 12).join(", ")}). ${this.fix(keys)}. Use \`column: all\` if each is a home`,
    );
  }

  unitOf(column: number): ProfileUnit | undefined {
    return (
      unitIn(this.headings[column] ?? "", UNIT_IN_HEADING) ??
      unitIn(this.rows[0]?.cells[column] ?? "", UNIT_AFTER_VALUE)
    );
  }

  nameOf(column: number): string {
    return this.headings[column] || String(column + 1);
  }

  /** Where many homes stand one under another: the column that tells them apart, so that no time comes twice for one. */
  homeColumn(values: number[]): number | undefined {
    const { rows } = this;
    const distinct = (key: (row: StampedRow) => string): number => new Set(rows.map(key)).size;
    const times = distinct(({ text }) => text);
    if (times > 0.9 * rows.length) return undefined;
    const column = this.headings.findIndex(
      (_, candidate) =>
        !values.includes(candidate) &&
        !this.time.uses(candidate) &&
        !this.isRowNumber(candidate) &&
        distinct(({ text, cells }) => `${cells[candidate]} ${text}`) > Math.max(times, 0.9 * rows.length),
    );
    return column < 0 ? undefined : column;
  }

  private findData(): { first: number; time: TimeColumn } {
    const { rows } = this.table;
    for (let first = 0; first < Math.min(rows.length, MAX_TITLE_ROWS); first++) {
      const [row, next] = [rows[first] as Row, rows[first + 1]];
      const time = TimeColumn.find(row, rows[first - 1]);
      // A title can hold a date too. Data have a value beside it, and go on.
      const hasValue = (candidate: Row): boolean =>
        candidate.cells.some((cell, column) => !time?.uses(column) && looksNumeric(withoutUnit(cell)));
      if (
        time &&
        (hasValue(row) ||
          (next &&
            time.read(next) &&
            rows.slice(first + 1, first + 3).every((later) => time.read(later)) &&
            row.cells.every((cell, column) => time.uses(column) || isMissing(cell) || next.cells[column] === cell)))
      )
        return { first, time };
    }
    return this.table.fail(rows[1] ?? rows[0], "no row has a time and a number, such as 2012-01-01 00:30,0.375");
  }

  private failOnTime(row: Row): never {
    return this.table.fail(
      row,
      `"${this.time.text(row).slice(0, 60)}" is not a time. Write it like the others, or remove the row`,
    );
  }

  private holdsValues(column: number): boolean {
    const cells = this.rows.map((row) => row.cells[column]).filter((cell) => !isMissing(cell));
    const isLabel = /(^|[^a-z])(id|nmi|mpan|serial|customer|flag|status|quality)$/i.test(this.headings[column] ?? "");
    const numbers = cells.filter((cell) => looksNumeric(withoutUnit(cell))).length;
    return !this.time.uses(column) && !isLabel && !this.isRowNumber(column) && numbers > cells.length / 2;
  }

  private isRowNumber(column: number): boolean {
    const base = Number(this.rows[0]?.cells[column]);
    const isUnnamed = /^(|#|no\.?|n|row|index|unnamed.*)$/i.test(this.headings[column] ?? "");
    return (
      column < this.time.column &&
      isUnnamed &&
      this.rows.every((row, index) => Number(row.cells[column]) === base + index)
    );
  }

  private columnsNamed(name: string | number, numeric: number[]): number[] {
    const bare = (heading: string): string => squash(heading.replace(/[[(].*[\])]/, "").replace(UNIT_IN_HEADING, ""));
    const wanted = squash(String(name));
    const exact = this.headings.findIndex((heading) => squash(heading) === wanted);
    const column =
      exact >= 0
        ? exact
        : /^\d+$/.test(wanted)
          ? Number(wanted) - 1
          : this.headings.findIndex((heading) => bare(heading) === wanted);
    if (column < 0 && wanted === "all") return numeric;
    if (column >= 0 && column < this.headings.length && !this.time.uses(column)) return [column];
    return this.table.fail(
      undefined,
      `has no \`column\` of numbers called "${name}". ${advice(
        String(name),
        numeric.map((known) => this.nameOf(known)),
      )}`,
    );
  }
}
