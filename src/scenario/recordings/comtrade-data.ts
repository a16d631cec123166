import { InputError } from "../../kernel/errors.js";
import { BITS_PER_WORD } from "../../protocols/c37118/config.js";
import type { ComtradeAnalog, ComtradeConfig } from "./comtrade-config.js";
import { Lines, quoted, type Section } from "./comtrade-lines.js";

// IEEE C37.111: the data file.

/** A record's number and its timestamp come before its channels. */
const LEADING_FIELDS = 2;
const LEADING_BYTES = 8;
/** What each form stores for a value that is missing. */
const MISSING = {
  tick: 0xffffffff,
  binary: -0x8000,
  binary32: -0x80000000,
  float32Below: -3.4e38,
  ascii1999: 99_999,
  ascii1991: 999_999,
};

export interface ComtradeSamples {
  /** From the first sample. */
  seconds: Float64Array;
  /** In each channel's unit, on the side on which it was recorded. NaN where a value is missing. */
  analogs: Float32Array[];
  /** Sixteen channels to a word, from bit 0 up. */
  digitalWords: Uint16Array[];
}

type Warn = (warning: string) => void;

const wordCount = ({ digitals }: ComtradeConfig): number => Math.ceil(digitals.length / BITS_PER_WORD);

const allocate = (config: ComtradeConfig, count: number): ComtradeSamples => ({
  seconds: new Float64Array(count),
  analogs: config.analogs.map(() => new Float32Array(count)),
  digitalWords: Array.from({ length: wordCount(config) }, () => new Uint16Array(count)),
});

/** Turns the timestamps, which `seconds` holds so far, into times. Sample rates take their place where there are any. */
function fillTimes(seconds: Float64Array, { rates, secondsPerTick }: ComtradeConfig, path: string): void {
  const firstTick = seconds[0] as number;
  let rate = 0;
  for (let sample = 0; sample < seconds.length; sample++) {
    while (rate < rates.length - 1 && sample >= (rates[rate]?.lastSample as number)) rate++;
    const hertz = rates[rate]?.hertz;
    const before = seconds[sample - 1];
    const time = hertz
      ? before === undefined
        ? 0
        : before + 1 / hertz
      : ((seconds[sample] as number) - firstTick) * secondsPerTick;
    if (!(time >= (before ?? 0)))
      throw new InputError(
        `${path}: sample ${sample + 1} has no timestamp, or one before that of the last. Correct it, or give a sample rate in the .cfg`,
      );
    seconds[sample] = time;
  }
}

function finish(
  all: ComtradeSamples,
  count: number,
  config: ComtradeConfig,
  path: string,
  warn: Warn,
): ComtradeSamples {
  if (count === 0) throw new InputError(`${path}: holds no whole sample. Export the record again`);
  if (count !== config.sampleCount)
    warn(
      `${path}: holds ${count} whole samples, and its configuration says ${config.sampleCount}. All ${count} are used`,
    );
  const seconds = all.seconds.subarray(0, count);
  fillTimes(seconds, config, path);
  return {
    seconds,
    analogs: all.analogs.map((values) => values.subarray(0, count)),
    digitalWords: all.digitalWords.map((words) => words.subarray(0, count)),
  };
}

function readStored(bytes: Buffer, offset: number, format: ComtradeConfig["format"]): number {
  if (format === "float32") {
    const value = bytes.readFloatLE(offset);
    return Number.isFinite(value) && value > MISSING.float32Below ? value : Number.NaN;
  }
  const value = format === "binary" ? bytes.readInt16LE(offset) : bytes.readInt32LE(offset);
  return value === (format === "binary" ? MISSING.binary : MISSING.binary32) ? Number.NaN : value;
}

export function parseBinaryData(bytes: Buffer, config: ComtradeConfig, path: string, warn: Warn): ComtradeSamples {
  const valueBytes = config.format === "binary" ? 2 : 4;
  const wordsOffset = LEADING_BYTES + config.analogs.length * valueBytes;
  const recordBytes = wordsOffset + 2 * wordCount(config);
  const held = Math.floor(bytes.length / recordBytes);
  // Some recorders pad the file, or follow it with a line ending. What is still numbered in turn is a record.
  const isInTurn = (record: number): boolean =>
    bytes.readUInt32LE(record * recordBytes) === bytes.readUInt32LE((record - 1) * recordBytes) + 1;
  let count = Math.min(held, Math.max(1, config.sampleCount));
  while (count < held && isInTurn(count)) count++;
  if (count > 1 && bytes.length !== config.sampleCount * recordBytes && !isInTurn(1))
    throw new InputError(
      `${path}: is not made of the ${recordBytes}-byte ${config.format.toUpperCase()} records that its configuration describes. Check the file type and the channel counts`,
    );
  const samples = allocate(config, count);
  for (let sample = 0, offset = 0; sample < count; sample++, offset += recordBytes) {
    const tick = bytes.readUInt32LE(offset + 4);
    samples.seconds[sample] = tick === MISSING.tick ? Number.NaN : tick;
    samples.analogs.forEach((values, channel) => {
      const { gain, offset: zero } = config.analogs[channel] as ComtradeAnalog;
      values[sample] = gain * readStored(bytes, offset + LEADING_BYTES + channel * valueBytes, config.format) + zero;
    });
    samples.digitalWords.forEach((words, word) => {
      words[sample] = bytes.readUInt16LE(offset + wordsOffset + 2 * word);
    });
  }
  return finish(samples, count, config, path, warn);
}

export function parseAsciiData(section: Section, config: ComtradeConfig, warn: Warn): ComtradeSamples {
  const { analogs, digitals, year } = config;
  const width = LEADING_FIELDS + analogs.length + digitals.length;
  const missing = year === 1991 ? MISSING.ascii1991 : year < 2013 ? MISSING.ascii1999 : Number.NaN;
  let commas = 0;
  for (let at = section.text.indexOf(","); at >= 0; at = section.text.indexOf(",", at + 1)) commas++;
  const samples = allocate(config, Math.floor(commas / (width - 1)));
  const lines = new Lines(section);
  let count = 0;
  while (lines.next()) {
    const { fields } = lines;
    if (!fields.some(Boolean)) continue;
    const isCutShort = fields.length < width || (fields[width - 1] === "" && !section.text.endsWith("\n"));
    if (isCutShort && count > 0 && lines.isLast) break;
    if (fields.length < width || fields.slice(width).some(Boolean))
      lines.fail(
        `has ${fields.length} fields, and the configuration makes ${width}. Check the channel counts, and that commas stand only between fields`,
      );
    lines.number(0, "the sample's number", 0);
    samples.seconds[count] = lines.number(1, "the timestamp", Number.NaN);
    analogs.forEach(({ name, gain, offset }, channel) => {
      const stored = lines.number(LEADING_FIELDS + channel, name, Number.NaN);
      (samples.analogs[channel] as Float32Array)[count] = stored === missing ? Number.NaN : gain * stored + offset;
    });
    digitals.forEach(({ name }, channel) => {
      const state = lines.number(LEADING_FIELDS + analogs.length + channel, name, 0);
      if (state !== 0 && state !== 1) lines.fail(`digital channel ${quoted(name)} is ${state}. It must be 0 or 1`);
      const words = samples.digitalWords[Math.floor(channel / BITS_PER_WORD)] as Uint16Array;
      words[count] = (words[count] as number) | (state << (channel % BITS_PER_WORD));
    });
    count++;
  }
  return finish(samples, count, config, section.path, warn);
}
