import { type Feeder, lineOf, NONE, treeOf } from "../../grid/feeder.js";
import { COLLAPSED_PU, perUnitAt, solveFeeder, weakestOf } from "../../grid/load-flow.js";
import { advice, nearest, squash } from "../spelling.js";
import { quote, readTable, type Table } from "../table/table.js";
import { type FeederRow, readFeederRows } from "./feeder-rows.js";

/** Among more buses than this, no near spelling is looked for. */
const MAX_GUESSED = 10_000;
/** Any shorter name is near to many others. */
const SHORTEST_GUESSED = 3;

/** Bus 2 comes before bus 10. The order of a file's rows changes nothing. */
const byName = new Intl.Collator("en", { numeric: true, sensitivity: "variant" }).compare;

/** Joins the buses of closed lines into groups, and returns each bus's. */
function groupBuses(table: Table, rows: readonly FeederRow[]): (bus: string) => string {
  const leaders = new Map<string, string>();
  const leaderOf = (bus: string): string => {
    let leader = bus;
    while (leaders.has(leader)) leader = leaders.get(leader) as string;
    for (let member = bus; member !== leader; ) {
      const next = leaders.get(member) as string;
      leaders.set(member, leader);
      member = next;
    }
    return leader;
  };
  const seen = new Map<string, number>();
  for (const { row, from, to, isClosed } of rows) {
    const pair = JSON.stringify([from, to].sort());
    if (from === to) table.fail(row, `joins bus ${quote(from)} to itself, which is a loop. Correct one end`);
    if (seen.has(pair))
      table.fail(row, `joins the same buses as line ${seen.get(pair)}, which is a loop. Make the two rows one`);
    seen.set(pair, row.line);
    if (isClosed && leaderOf(from) === leaderOf(to))
      table.fail(
        row,
        `closes a loop: buses ${quote(from)} and ${quote(to)} are joined already. Open a line of it with closed = 0`,
      );
    if (isClosed) leaders.set(leaderOf(to), leaderOf(from));
  }
  return leaderOf;
}

/** In the largest group, the bus that no closed line leads to. */
function findSource(table: Table, rows: readonly FeederRow[], groupOf: (bus: string) => string): string {
  const closed = rows.filter(({ isClosed }) => isClosed);
  const sizes = new Map<string, number>();
  for (const { from } of closed) sizes.set(groupOf(from), (sizes.get(groupOf(from)) ?? 0) + 1);
  const fed = new Set(closed.map(({ to }) => to));
  const roots = [...new Set(closed.map(({ from }) => from))].filter((bus) => !fed.has(bus)).sort(byName);
  const sizeOf = (bus: string): number => sizes.get(groupOf(bus)) ?? 0;
  const [source, rival] = roots.sort((a, b) => sizeOf(b) - sizeOf(a));
  if (source === undefined) return table.fail(rows[0]?.row, "every line is open. Close some with closed = 1");
  if (rival === undefined || groupOf(rival) !== groupOf(source)) return source;
  return table.fail(
    closed.find(({ from }) => from === rival)?.row,
    `no line leads to bus ${quote(rival)}, nor to bus ${quote(source)}. Swap this row's ends, or name the \`source\` in the scenario`,
  );
}

function checkJoined(
  table: Table,
  rows: readonly FeederRow[],
  isJoined: (bus: string) => boolean,
  source: string,
): void {
  const mentions = new Map<string, number>();
  for (const bus of rows.flatMap(({ from, to }) => [from, to])) mentions.set(bus, (mentions.get(bus) ?? 0) + 1);
  const fed = new Set(rows.flatMap(({ to, isClosed }) => (isClosed ? to : [])));
  const strays = rows.flatMap((line) => [line.from, line.to].flatMap((bus) => (isJoined(bus) ? [] : { bus, line })));
  const joined = new Map([...mentions.keys()].filter(isJoined).map((bus) => [squash(bus), bus]));
  // The mistake is likely to be a name that is spelt two ways, or else at the head of an island.
  const stray =
    strays.find(({ bus }) => joined.has(squash(bus))) ?? strays.find(({ bus }) => !fed.has(bus)) ?? strays[0];
  if (!stray) return;
  const guesses = mentions.size <= MAX_GUESSED && stray.bus.length >= SHORTEST_GUESSED ? [...mentions.keys()] : [];
  const twin =
    joined.get(squash(stray.bus)) ??
    nearest(
      stray.bus,
      guesses.filter((bus) => bus !== stray.bus && !/^\d+$/.test(bus)),
    );
  const fix = twin === undefined ? "Check its name, or add or close a line" : `Did you mean ${quote(twin)}?`;
  const unknown = mentions.get(stray.bus) === 1 ? "is unknown to every other row, and so " : "";
  table.fail(
    stray.line.row,
    `bus ${quote(stray.bus)} ${unknown}is on an island: no closed line joins it to the source, bus ${quote(source)}. ${fix}`,
  );
}

/** The bus whose voltage gives way, if the feeder cannot carry its load. */
export function collapseOf(feeder: Feeder): number | undefined {
  const flow = solveFeeder(feeder);
  const weakest = weakestOf(feeder, flow);
  return flow.hasConverged && perUnitAt(feeder, flow, weakest) > COLLAPSED_PU ? undefined : weakest;
}

export const describeCollapse = ({ buses, lineVolts }: Feeder, bus: number): string =>
  `the load flow has no solution: at ${lineVolts / 1000}kV the voltage collapses at bus ${quote(buses[bus] as string)}`;

/** Throws an InputError that names the row. */
export function readFeeder(
  file: string,
  lineVolts: number,
  named: string | undefined,
  warn: (message: string) => void,
): Feeder {
  const table = readTable(file, { oneSpaceSeparates: true });
  const rows = readFeederRows(table, warn);
  const groupOf = groupBuses(table, rows);
  const names = [...new Set(rows.flatMap(({ from, to }) => [from, to]))].sort(byName);
  if (named !== undefined && !names.includes(named))
    table.fail(undefined, `has no bus ${quote(named)}, which is the \`source\`. ${advice(named, names)}`);
  const source = named ?? findSource(table, rows, groupOf);
  checkJoined(table, rows, (bus) => groupOf(bus) === groupOf(source), source);

  const buses = [source, ...names.filter((name) => name !== source)];
  const indexes = new Map(buses.map((name, bus) => [name, bus]));
  const indexOf = (name: string): number => indexes.get(name) as number;
  rows.sort((a, b) => +b.isClosed - +a.isClosed || indexOf(a.to) - indexOf(b.to) || indexOf(a.from) - indexOf(b.from));
  const [watts, vars] = [new Float64Array(buses.length), new Float64Array(buses.length)];
  const lines = rows.map(
    ({ name, from, to, resistanceOhms, reactanceOhms, isClosed, watts: moreWatts, vars: moreVars }) => {
      watts[indexOf(to)] = (watts[indexOf(to)] as number) + moreWatts;
      vars[indexOf(to)] = (vars[indexOf(to)] as number) + moreVars;
      // With a spread, V8 gives each line a shape of its own, and a load flow takes twice as long.
      return { name, from: indexOf(from), to: indexOf(to), resistanceOhms, reactanceOhms, isClosed };
    },
  );
  const feeder = { buses, lines, watts, vars, lineVolts };
  const collapsed = collapseOf(feeder);
  if (collapsed === undefined) return feeder;
  return table.fail(
    rows[lineOf(treeOf(feeder).feeds[collapsed] ?? NONE)]?.row,
    `${describeCollapse(feeder, collapsed)}. Check \`voltage\`, and that impedances are in ohms and loads in kW`,
  );
}
