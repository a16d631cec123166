import { Lines, quoted, type Section } from "./comtrade-lines.js";

// IEEE C37.111: the configuration file, in the editions of 1991, 1999 and 2013.

export const MAX_ANALOGS = 1000;
export const MAX_DIGITALS = 2048;
const MAX_RATES = 999;
const MAX_SAMPLE_NUMBER = 9_999_999_999;
const ANALOG_FIELDS = { in1991: 10, since1999: 13 };
const DATA_FORMATS = ["ascii", "binary", "binary32", "float32"] as const;
export type ComtradeFormat = (typeof DATA_FORMATS)[number];

export interface ComtradeAnalog {
  name: string;
  phase: string;
  unit: string;
  /** A value is `gain` × what is stored + `offset`. */
  gain: number;
  offset: number;
  /** How long after each record's time this channel was sampled. */
  skewSeconds: number;
  /** Primary over secondary, or 1 where the file does not say. */
  ratio: number;
  side: "primary" | "secondary";
}

export interface ComtradeConfig {
  station: string;
  year: number;
  analogs: ComtradeAnalog[];
  digitals: { name: string; isNormallySet: boolean }[];
  /** 0 where the file does not say. */
  lineHertz: number;
  /** Empty where the records' timestamps give the times. */
  rates: { hertz: number; lastSample: number }[];
  sampleCount: number;
  format: ComtradeFormat;
  secondsPerTick: number;
}

function readAnalog(lines: Lines, index: number): ComtradeAnalog {
  const fields = lines.expect(`analog channel ${index + 1}`);
  const filled = fields.findLastIndex((field) => field !== "") + 1;
  if (fields.length < ANALOG_FIELDS.in1991 || filled > ANALOG_FIELDS.since1999)
    lines.fail(
      `analog channel ${index + 1} has ${fields.length} fields, not 13. Check the channel counts, and that no name or number holds a comma`,
    );
  const [, name = "", phase = "", , unit = ""] = fields;
  const side = (fields[12] || "P").toUpperCase();
  if (side !== "P" && side !== "S")
    lines.fail(`field 13 is ${quoted(side)}. Write P for primary values, or S for secondary`);
  const ratio = lines.number(10, "the primary rating", 1) / lines.number(11, "the secondary rating", 1);
  return {
    name: name || `A${index + 1}`,
    phase,
    unit,
    gain: lines.number(5, "the multiplier"),
    offset: lines.number(6, "the offset", 0),
    skewSeconds: lines.number(7, "the skew", 0) / 1e6,
    ratio: ratio > 0 && Number.isFinite(ratio) ? ratio : 1,
    side: side === "S" ? "secondary" : "primary",
  };
}

function readCounts(lines: Lines): { analogs: number; digitals: number } {
  const fields = lines.expect("the channel counts");
  const [, total, analogs, digitals] = (/^(\d{1,6}),(\d{1,6}) ?A,(\d{1,6}) ?D,*$/i.exec(fields.join()) ?? []).map(
    Number,
  );
  if (analogs === undefined || digitals === undefined)
    lines.fail(
      `expected the channel counts, such as "8,4A,4D", got ${quoted(fields.join())}. Is this a COMTRADE .cfg file?`,
    );
  if (total !== analogs + digitals)
    lines.fail(`${analogs} analog and ${digitals} digital channels do not make ${total}. Correct the counts`);
  if (analogs > MAX_ANALOGS || digitals > MAX_DIGITALS)
    lines.fail(`the limits are ${MAX_ANALOGS} analog and ${MAX_DIGITALS} digital channels. Export fewer`);
  return { analogs, digitals };
}

function readRates(lines: Lines): ComtradeConfig["rates"] {
  lines.expect("the number of sample rates");
  let before = 0;
  // With no rates, one line still gives the number of samples.
  return Array.from({ length: Math.max(1, lines.count(0, "the number of sample rates", MAX_RATES)) }, () => {
    lines.expect("a sample rate");
    const [hertz, lastSample] = [
      lines.number(0, "the sample rate"),
      lines.count(1, "the last sample's number", MAX_SAMPLE_NUMBER),
    ];
    if (hertz < 0 || lastSample < before)
      lines.fail("a rate must not be negative, and its last sample must follow that of the rate before");
    before = lastSample;
    return { hertz, lastSample };
  });
}

export function parseComtradeConfig(section: Section): ComtradeConfig {
  const lines = new Lines(section);
  const [station = "", , year] = lines.expect("the station's name");
  const counts = readCounts(lines);
  const analogs = Array.from({ length: counts.analogs }, (_, index) => readAnalog(lines, index));
  const digitals = Array.from({ length: counts.digitals }, (_, index) => {
    const fields = lines.expect(`digital channel ${index + 1}`);
    if (fields.length < 3 || fields.slice(5).some(Boolean))
      lines.fail(`expected digital channel ${index + 1}. Check the channel counts`);
    return { name: fields[1] || `D${index + 1}`, isNormallySet: (fields[4] || fields[2]) === "1" };
  });
  lines.expect("the line frequency");
  if (lines.fields.slice(1).some(Boolean)) lines.fail("expected the line frequency alone. Check the channel counts");
  const lineHertz = lines.number(0, "the line frequency", 0);
  const rates = readRates(lines);
  // Replay gives fresh timestamps, so all that matters of the dates is their precision, which is that of the ticks.
  const isInNanoseconds = /\.\d{7,}$/.test(lines.expect("the time of the first sample")[1] ?? "");
  lines.expect("the time of the trigger");
  const written = lines.expect("the data file's type")[0] ?? "";
  const format =
    DATA_FORMATS.find((name) => name === written.toLowerCase()) ??
    lines.fail(`the data file's type is ${quoted(written)}. It must be ASCII, BINARY, BINARY32 or FLOAT32`);
  const multiplier = lines.next() ? lines.number(0, "the time multiplier", 1) || 1 : 1;
  return {
    station,
    year: Number(year) || 1991,
    analogs,
    digitals,
    lineHertz,
    rates: rates.every(({ hertz }) => hertz > 0) ? rates : [],
    sampleCount: rates.at(-1)?.lastSample ?? 0,
    format,
    secondsPerTick: multiplier * (isInNanoseconds ? 1e-9 : 1e-6),
  };
}
