import { dirname, resolve } from "node:path";
import { z } from "zod";
import type { DeviceDefinition } from "../device/definition.js";
import type { FleetPlan } from "../device/fleet-plan.js";
import { fleetKeys } from "../device/options.js";
import type { Cells } from "./cells.js";
import { Positions } from "./inventory-positions.js";
import { isTree, ProblemsError, type Tree } from "./problems.js";
import { advice, squash } from "./spelling.js";
import { isMissing, type Row, readTable, sameCells, type Table } from "./table/table.js";
import { validate } from "./validate.js";

const MAX_ID_LENGTH = 128;
const MAX_VARIANTS = 100_000;
/** In order of preference. */
const ID_HEADINGS = ["id", "deviceid", "meterid", "chargerid", "serial", "serialnumber", "device", "meter", "name"];

export interface InventorySource {
  definition: DeviceDefinition;
  /** The fleet's own options: checked, and as they were written. */
  own: Tree;
  written: Tree;
  /** Takes only the first so many devices. */
  count: number | undefined;
  cells: Cells;
  fleetCells: number[];
  warn(message: string): void;
}

export interface Inventory {
  ids: string[];
  variants: Tree[];
  listed: NonNullable<FleetPlan["listed"]>;
}

/** A heading's name, and the unit that it gives in brackets or after an underscore. */
export function splitHeading(heading: string): { name: string; unit: string } {
  const [, name = heading, bracketed, suffix] =
    /^(.+?)\s*(?:[[(]\s*(\S+)\s*[\])]|[_ ](k?m|k?wh?|m?s))$/i.exec(heading) ?? [];
  return { name: squash(name), unit: bracketed ?? suffix ?? "" };
}

/** Each distinct set of options among the rows, checked once. The first is the fleet's own. */
class Variants {
  readonly all: Tree[];
  private readonly indexes = new Map<string, number>([["{}", 0]]);
  private readonly schema: z.ZodObject;

  constructor(
    private readonly table: Table,
    private readonly source: InventorySource,
    private readonly columns: { key: string; column: number; unit: string }[],
  ) {
    this.all = [source.own];
    this.schema = z.object(source.definition.options);
  }

  indexOf(row: Row): number {
    const given = this.columns.filter(
      ({ column }) => !isMissing(row.cells[column]) || row.cells[column]?.toLowerCase() === "none",
    );
    const values = Object.fromEntries(
      given.map(({ key, column, unit }) => [key, this.read(key, row.cells[column] as string, unit)]),
    );
    const signature = JSON.stringify(values);
    let index = this.indexes.get(signature);
    if (index === undefined) {
      if (this.all.length > MAX_VARIANTS)
        this.table.fail(row, `is past the limit of ${MAX_VARIANTS} different sets of options`);
      index = this.all.push(this.check(row, values)) - 1;
      this.indexes.set(signature, index);
    }
    return index;
  }

  private read(key: string, cell: string, unit: string): unknown {
    if (key === "profile") {
      const file = resolve(dirname(this.table.file), cell.replaceAll("\\", "/"));
      return isTree(this.source.written.profile) ? { ...this.source.written.profile, file } : file;
    }
    // A comma before exactly three digits could group thousands, so it is left to be refused.
    const text = cell.replace(/^(\d+),(\d{1,2}|\d{4,})(?!\d)|^(0),(\d+)/, "$1$3.$2$4");
    return /^[\d.]+$/.test(text) ? text + unit : text;
  }

  private check(row: Row, values: Tree): Tree {
    const { definition, own, written } = this.source;
    try {
      const options = validate(this.schema, { ...written, ...values }, []);
      if (JSON.stringify(definition.format(options)) === JSON.stringify(definition.format(own))) return options;
    } catch (error) {
      if (error instanceof ProblemsError) this.table.fail(row, `column ${error.message}`);
      throw error;
    }
    return this.table.fail(
      row,
      "changes the format of the messages, which is one for a whole fleet. Put these devices in a fleet of their own",
    );
  }
}

function readIds(table: Table, rows: Row[], column: number): string[] {
  const lines = new Map<string, number>();
  return rows.map((row) => {
    const id = row.cells[column] ?? "";
    if (id === "") table.fail(row, "has no id. Give it one, or remove the row");
    if (id.length > MAX_ID_LENGTH || /\p{Cc}/u.test(id))
      table.fail(row, `an id takes up to ${MAX_ID_LENGTH} characters, on one line`);
    if (/^\d[.,]\d+E\+\d+$/i.test(id))
      table.fail(
        row,
        `"${id}" is an id that a spreadsheet has rounded. Format the column as text, and export it again`,
      );
    if (lines.has(id)) table.fail(row, `the id "${id}" is also on line ${lines.get(id)}. Give each device its own`);
    lines.set(id, row.line);
    return id;
  });
}

/** Reads a list of devices: an id, and optionally a cell, a position and any of the device's own options. */
export function readInventory(file: string, source: InventorySource): Inventory {
  const { definition, cells, count, warn } = source;
  const table = readTable(file);
  const namesIn = (row: Row): string[] => row.cells.map((heading) => splitHeading(heading).name);
  const candidates = table.rows.slice(0, 100).filter((row) => namesIn(row).some((name) => ID_HEADINGS.includes(name)));
  // A title such as "Name, North district" is narrower than the header, or comes before one with a better name for the id.
  const header =
    candidates.find((row) => namesIn(row).includes("id")) ??
    candidates.sort((a, b) => b.cells.length - a.cells.length)[0] ??
    table.fail(table.rows[0], "has no header row with a column called id. Add one, such as id,latitude,longitude");
  const names = namesIn(header);
  const idColumn = names.indexOf(ID_HEADINGS.find((name) => names.includes(name)) as string);

  const all = table.rows.filter((row) => row.line > header.line && !sameCells(row, header));
  const footer = all.at(-1);
  if (footer && /^(totals?\b|sum\b|end of |\(?\d+ rows)/i.test(footer.cells.find(Boolean) ?? ""))
    warn(table.describe(all.pop(), "is taken for a footer"));
  if (all.length < (count ?? 1))
    table.fail(
      undefined,
      `lists ${all.length} devices${count ? `, and count asks for ${count}. Lower it, or leave it out` : ""}`,
    );
  const rows = all.slice(0, count);
  const wide = rows.find((row) => row.cells.length > header.cells.length);
  if (wide) table.fail(wide, "has more cells than the header. Put any value that holds the separator in quotes");

  const positions = new Positions(table, header, rows, splitHeading);
  const optionKeys = Object.keys(definition.options);
  const optionColumns = header.cells.flatMap((heading, column) => {
    const { name, unit } = splitHeading(heading);
    const key = optionKeys.find((candidate) => squash(candidate) === name);
    if (key) return [{ key, column, unit }];
    if (column === idColumn || name === "cell" || name === "" || positions.uses(column)) return [];
    const fleetKey = Object.keys(fleetKeys(definition)).find((candidate) => squash(candidate) === name);
    if (fleetKey && fleetKey !== "id")
      table.fail(
        header,
        `${fleetKey} is one for a whole fleet. Set it in the scenario, and split the fleet where it differs`,
      );
    const guess = advice(heading, [...optionKeys, "cell", "distance", "latitude", "longitude"]);
    warn(table.describe(header, `column "${heading}" is not used${guess.startsWith("Did") ? `. ${guess}` : ""}`));
    return [];
  });

  const variants = new Variants(table, source, optionColumns);
  const variant = Int32Array.from(rows, (row) => variants.indexOf(row));
  const choices = rows.map((row) => {
    const name = row.cells[names.indexOf("cell")] as string;
    return isMissing(name)
      ? source.fleetCells
      : (cells.find(name) ?? cells.find(name.toLowerCase()) ?? table.fail(row, cells.notFound(name)));
  });
  return {
    ids: readIds(table, rows, idColumn),
    variants: variants.all,
    listed: { variant, ...positions.place(choices, cells.plans) },
  };
}
