import { basename } from "node:path";
import type { LoadSeries } from "../grid/load-profile.js";
import type { ProfileDetails } from "../grid/profile-options.js";
import { type EpochMicros, HOUR, isoTime, type Micros } from "../kernel/time.js";
import type { TimeZone } from "../kernel/time-zone.js";
import { formatDuration } from "../kernel/units.js";
import { ProfileLayout, type ProfileUnit, withoutUnit } from "./profile-columns.js";
import { timeZoneNamed } from "./table/dates.js";
import { detectDecimal, readNumber } from "./table/numbers.js";
import { isMissing, type Row, readTable, type Table } from "./table/table.js";
import { readInstants, type StampedRow } from "./table/time-column.js";

const MAX_STEPS = 20_000_000;
/** How far off its even grid a time may lie, as a share of the step. Loggers stamp a second early or late. */
const JITTER = 0.1;
const MILLIWATTS: Record<ProfileUnit, number> = { W: 1e3, kW: 1e6, MW: 1e9, Wh: 1e3, kWh: 1e6, MWh: 1e9 };

interface Sample {
  row: StampedRow;
  at: EpochMicros;
  /** Undefined where the file marks a gap. */
  value: number | undefined;
}

interface SeriesReading {
  table: Table;
  name: string;
  unit: ProfileUnit;
  stampsEnd: boolean;
  isCumulative: boolean;
  fix(key: string): string;
  warn(message: string): void;
}

function commonestStep(samples: Sample[], table: Table): Micros {
  const tally = new Map<Micros, number>();
  for (let i = 1; i < samples.length; i++) {
    const gap = (samples[i] as Sample).at - (samples[i - 1] as Sample).at;
    if (gap > 0) tally.set(gap, (tally.get(gap) ?? 0) + 1);
  }
  const [commonest] = [...tally].sort((a, b) => b[1] - a[1] || a[0] - b[0]);
  return (
    commonest?.[0] ?? table.fail(samples[0]?.row, "needs at least two different times, to show how long an interval is")
  );
}

/** Lays the samples on an even grid. NaN marks a step with no value. */
function layOut(samples: Sample[], step: Micros, { table, fix, warn }: SeriesReading): Float64Array {
  const origin = (samples[0] as Sample).at;
  const last = samples.at(-1) as Sample;
  const steps = Math.round((last.at - origin) / step) + 1;
  if (steps > MAX_STEPS)
    table.fail(
      last.row,
      `"${last.row.text}" lies more than the limit of ${MAX_STEPS} intervals after the first row. Check the dates`,
    );
  const values = new Float64Array(steps).fill(Number.NaN);
  let before: Sample | undefined;
  const repeats: Row[] = [];
  for (const sample of samples) {
    const { row, at, value } = sample;
    if (value === undefined) continue;
    const slot = Math.round((at - origin) / step);
    if (Math.abs(at - origin - slot * step) > JITTER * step) {
      table.fail(
        row,
        `"${row.text}" is off the file's step of ${formatDuration(step)}. Correct the time, or resample the file to one step`,
      );
    }
    if (values[slot] === value) repeats.push(row);
    else if (!Number.isNaN(values[slot])) {
      table.fail(
        row,
        `"${row.text}" is also on line ${before?.row.line}, with another value. Remove one. If the clocks went back: ${fix("timezone: Europe/London")}`,
      );
    }
    values[slot] = value;
    before = sample;
  }
  if (repeats.length > 0)
    warn(table.describe(repeats[0], `repeats an earlier row. ${repeats.length} such rows are counted once`));
  return values;
}

/** A register's readings as what was used between them. What was used across a gap is spread evenly over it. */
function differences(registers: Float64Array, fail: () => never): { values: Float64Array; gaps: boolean[] } {
  const values = new Float64Array(registers.length - 1).fill(Number.NaN);
  const gaps = Array.from(values, (_, step) =>
    Number.isNaN((registers[step] as number) + (registers[step + 1] as number)),
  );
  let known = registers.findIndex((register) => !Number.isNaN(register));
  for (let step = known + 1; step < registers.length; step++) {
    const used = (registers[step] as number) - (registers[known] as number);
    if (Number.isNaN(used)) continue;
    if (used < 0) fail();
    values.fill(used / (step - known), known, step);
    known = step;
  }
  return { values, gaps };
}

function buildSeries(samples: Sample[], reading: SeriesReading): LoadSeries {
  const { table, name, unit, isCumulative, fix, warn } = reading;
  samples.sort((a, b) => a.at - b.at);
  const step = commonestStep(samples, table);
  const laidOut = layOut(samples, step, reading);
  const falls = (): never => {
    const known = samples.filter(({ value }) => value !== undefined);
    const fall = known.find(({ value = 0 }, index) => value < (known[index - 1]?.value ?? 0));
    return table.fail(fall?.row, `the register falls here. If these are interval values: ${fix("cumulative: false")}`);
  };
  const { values, gaps } = isCumulative
    ? differences(laidOut, falls)
    : { values: laidOut, gaps: Array.from(laidOut, Number.isNaN) };
  const start = (samples[0] as Sample).at - (reading.stampsEnd && !isCumulative ? step : 0);

  const milliWhPerValue = MILLIWATTS[unit] * (unit.endsWith("h") ? 1 : step / HOUR);
  const cumulativeMilliWh = new Float64Array(values.length + 1);
  const cumulativeGaps = new Uint32Array(values.length + 1);
  values.forEach((value, slot) => {
    cumulativeMilliWh[slot + 1] = (cumulativeMilliWh[slot] as number) + Math.round((value || 0) * milliWhPerValue);
    cumulativeGaps[slot + 1] = (cumulativeGaps[slot] as number) + (gaps[slot] ? 1 : 0);
  });
  const missing = cumulativeGaps.at(-1) as number;
  if (missing === values.length) table.fail(undefined, `${name} has no values`);
  if (missing > 0) {
    const first = isoTime(start + gaps.indexOf(true) * step);
    warn(
      table.describe(
        undefined,
        `${name} has gaps: ${missing} of its ${values.length} intervals have no value, the first at ${first}. Their readings have the quality "missing"`,
      ),
    );
  }
  return { name, start, step, cumulativeMilliWh, cumulativeGaps };
}

/** Reads real consumption: one series for each home in the file. Throws an InputError that names the line and the fix. */
export function readProfile(
  details: ProfileDetails,
  scenarioZone: TimeZone,
  warn: (message: string) => void,
): LoadSeries[] {
  const table = readTable(details.file);
  const fix = (key: string): string =>
    `Say so in the scenario, as in \`profile: { file: ${basename(details.file)}, ${key} }\``;
  const layout = new ProfileLayout(table, fix, warn);
  const { rows, headings, time } = layout;
  const columns = layout.valueColumns(details.column);
  const homeColumn = layout.homeColumn(columns);
  const homeOf = (row: Row): string => (homeColumn === undefined ? "" : (row.cells[homeColumn] ?? ""));
  const zone = details.timezone === undefined ? scenarioZone : timeZoneNamed(details.timezone);
  const instants = readInstants(table, rows, homeOf, { order: details.dateOrder, zone, fix, warn });
  const allCells = rows.flatMap((row) => columns.map((column): [Row, string] => [row, withoutUnit(row.cells[column])]));
  const decimal = details.decimal ?? detectDecimal(table, allCells, `${fix("decimal: comma")}, or point`);
  const stampsEnd = details.stamps
    ? details.stamps === "end"
    : /(^|[^a-z])end(ing)?([^a-z]|$)|[a-z]End|^endtime/i.test(headings[time.finestColumn] ?? "") &&
      !/[a-z]{2}end/.test(headings[time.finestColumn] ?? "");

  return columns.flatMap((column) => {
    const heading = layout.nameOf(column);
    const unit =
      details.unit ??
      layout.unitOf(column) ??
      table.fail(
        undefined,
        `column ${heading} does not say its unit: kWh in each interval, or mean kW? ${fix("unit: kWh")}`,
      );
    const isCumulative = details.cumulative ?? /cumul|register/i.test(heading);
    if (isCumulative && !unit.endsWith("h"))
      table.fail(undefined, `a running total is an energy, not ${unit}. ${fix("unit: kWh")}`);
    const homes = new Map<string, Sample[]>();
    rows.forEach((row, index) => {
      const cell = withoutUnit(row.cells[column]);
      const value = isMissing(cell)
        ? undefined
        : (readNumber(cell, decimal) ??
          table.fail(
            row,
            `"${cell.slice(0, 60)}" in column ${heading} is not a number. Correct it, or leave it empty to mark a gap`,
          ));
      if (value !== undefined && value < 0)
        table.fail(
          row,
          `${cell} in column ${heading} is negative, and these meters only import. Use a column of consumption alone`,
        );
      if (!homes.has(homeOf(row))) homes.set(homeOf(row), []);
      homes.get(homeOf(row))?.push({ row, at: instants[index] as EpochMicros, value });
    });
    return [...homes].map(([home, samples]) =>
      buildSeries(samples, { table, name: home || `column ${heading}`, unit, stampsEnd, isCumulative, fix, warn }),
    );
  });
}
