import {
  BITS_PER_WORD,
  type Component,
  type DigitalWord,
  type PhasorChannel,
  type PmuConfig,
} from "../../protocols/c37118/config.js";
import { rowOf, rowWidth, type Track } from "../../protocols/c37118/recording.js";
import { encodeStat } from "../../protocols/c37118/status.js";
import type { Comtrade } from "./comtrade.js";
import type { ComtradeAnalog, ComtradeConfig } from "./comtrade-config.js";
import { firstSampleFrom, MIN_CYCLES, MIN_SAMPLES_PER_CYCLE, PhasorEstimator, type Waveform } from "./estimator.js";
import { checkSize, trackOf } from "./track.js";

const FORMAT = { polar: true, floatPhasors: true, floatAnalogs: true, floatFrequency: true };
const ELECTRICAL_UNIT = /^([kKMm]?)(v|volts?|a|amps?|amperes?)$/i;
const PREFIXES: Record<string, number> = { k: 1e3, K: 1e3, M: 1e6, m: 1e-3 };
const COMPONENT_BY_PHASE = new Map<string, Component>(
  Object.entries({ A: "a", B: "b", C: "c", L1: "a", L2: "b", L3: "c", N: "zero", G: "zero", 0: "zero" } as const),
);
/** Relays also record rms values in volts and amps. A fully offset fault current has two thirds of its power in its mean. */
const MAX_POWER_IN_MEAN = 0.8;
const FREQUENCY_CHANNELS = 3;
const UNREADABLE_STAT = encodeStat({ data: "error" });
/** ANUNIT: a value at an instant, at one unit a count. */
const INSTANT_ANALOG = 1;
/** Keeps a sample that rounding put just after an instant. */
const SLACK_SECONDS = 1e-9;

interface Channel extends Waveform {
  analog: ComtradeAnalog;
  /** To primary values. */
  ratio: number;
  /** Where it is a waveform of voltage or current: its kind, and the size of its unit. */
  electrical: { kind: PhasorChannel["kind"]; unitSize: number; rms: number } | undefined;
}

function channelOf(analog: ComtradeAnalog, values: Float32Array): Channel {
  let [count, sum, squares] = [0, 0, 0];
  for (const value of values) {
    if (!Number.isFinite(value)) continue;
    count++;
    sum += value;
    squares += value * value;
  }
  const [, prefix = "", base] = ELECTRICAL_UNIT.exec(analog.unit) ?? [];
  const unitSize = PREFIXES[prefix] ?? 1;
  const kind = base?.toLowerCase().startsWith("v") ? "voltage" : "current";
  const isWaveform = base !== undefined && sum * sum <= MAX_POWER_IN_MEAN * squares * count;
  return {
    analog,
    values,
    skewSeconds: analog.skewSeconds,
    ratio: analog.side === "secondary" ? analog.ratio : 1,
    electrical: isWaveform ? { kind, unitSize, rms: Math.sqrt(squares / count) || 0 } : undefined,
  };
}

/** Many records leave the phase blank, and end the channel's name with it. CFG-3 has no value for "unknown". */
function componentOf(phase: string, name: string): Component {
  const [, fromName = ""] = /(?:^|[^A-Z\d]|[VIU])([ABCNG0]|L[123])(?:N|G|E)?$/.exec(name.trim().toUpperCase()) ?? [];
  return COMPONENT_BY_PHASE.get(phase.toUpperCase()) ?? COMPONENT_BY_PHASE.get(fromName) ?? "a";
}

/** The strongest live voltages, or currents where there are none. */
function frequencyChannels(waveforms: Channel[]): Channel[] {
  const strength = ({ electrical, ratio }: Channel): number =>
    electrical ? electrical.rms * electrical.unitSize * ratio : 0;
  const voltages = waveforms.filter((channel) => channel.electrical?.kind === "voltage" && strength(channel) > 0);
  return (voltages.length > 0 ? voltages : waveforms)
    .toSorted((a, b) => strength(b) - strength(a))
    .slice(0, FREQUENCY_CHANNELS);
}

function digitalWords({ digitals }: ComtradeConfig): DigitalWord[] {
  return Array.from({ length: Math.ceil(digitals.length / BITS_PER_WORD) }, (_, word) => {
    const bits = digitals.slice(word * BITS_PER_WORD, (word + 1) * BITS_PER_WORD);
    const normal = bits.reduce((mask, { isNormallySet }, bit) => mask | (+isNormallySet << bit), 0);
    return { names: bits.map(({ name }) => name), normal, valid: 2 ** bits.length - 1 };
  });
}

/** Why no phasor can be estimated, if none can. */
function obstacle(
  { seconds, config: { lineHertz } }: Comtrade,
  nominalHertz: number,
  waveforms: Channel[],
): string | undefined {
  const cycles = (seconds.at(-1) as number) * nominalHertz;
  if (cycles < MIN_CYCLES) return `it is shorter than ${MIN_CYCLES} cycles`;
  if (waveforms.length === 0) return "no channel is a waveform in volts or amps";
  if (Math.abs(lineHertz - nominalHertz) > 5)
    return `its line frequency is ${lineHertz} Hz, where C37.118 needs 50 or 60`;
  return seconds.length < MIN_SAMPLES_PER_CYCLE * cycles
    ? `it has fewer than ${MIN_SAMPLES_PER_CYCLE} samples a cycle`
    : undefined;
}

/** One frame for each nominal cycle, in primary values. Waveforms become phasors, and other channels analogs. */
export function comtradeTrack(record: Comtrade, path: string, warn: (warning: string) => void): Track {
  const { seconds } = record;
  const nominalHertz = record.config.lineHertz > 55 ? 60 : 50;
  const channels = record.config.analogs.map((analog, index) =>
    channelOf(analog, record.analogs[index] as Float32Array),
  );
  const candidates = channels.filter(({ electrical }) => electrical);
  const problem = obstacle(record, nominalHertz, candidates);
  if (problem) warn(`${path}: gives no phasors, since ${problem}. Its channels are replayed as analogs`);
  const waveforms = problem ? [] : candidates;
  const others = channels.filter((channel) => !waveforms.includes(channel));
  const config: PmuConfig = {
    station: record.config.station,
    idCode: 1,
    format: FORMAT,
    phasors: waveforms.map(({ analog: { name, phase }, electrical }) => ({
      name,
      kind: electrical?.kind ?? "voltage",
      scale: 0,
      component: componentOf(phase, name),
    })),
    analogs: others.map(({ analog }) => ({ name: analog.name, unit: INSTANT_ANALOG })),
    digitals: digitalWords(record.config),
    nominalHertz,
    changeCount: 0,
  };
  const frames = Math.floor(((seconds.at(-1) as number) + SLACK_SECONDS) * nominalHertz) + 1;
  const width = rowWidth(config);
  checkSize(path, frames * width);

  const estimator = new PhasorEstimator(seconds, nominalHertz);
  const references = frequencyChannels(waveforms);
  const frequencies = Float64Array.from({ length: frames }, (_, frame) =>
    problem ? nominalHertz : estimator.frequencyAt(frame / nominalHertz, references),
  );
  const { from, to } = estimator.centredSpan;
  const [firstCentred, lastCentred] = [Math.ceil(from * nominalHertz), Math.floor(to * nominalHertz)];
  const values = new Float32Array(frames * width);
  for (let frame = 0; frame < frames; frame++) {
    const time = frame / nominalHertz;
    // Near the ends, frequency goes on at the slope of the nearest frames that have whole windows.
    const anchor =
      lastCentred - firstCentred < 2 ? undefined : Math.min(lastCentred - 1, Math.max(firstCentred + 1, frame));
    const near = (step: number): number => frequencies[(anchor ?? frame) + step] as number;
    const hertzPerSecond = anchor === undefined ? 0 : ((near(1) - near(-1)) * nominalHertz) / 2;
    const hertz =
      anchor === undefined || anchor === frame ? near(0) : near(0) + (hertzPerSecond * (frame - anchor)) / nominalHertz;
    const phasors = waveforms.map((channel) => {
      const { magnitude, radians } = estimator.phasorAt(time, channel, frequencies[frame] || nominalHertz);
      return { magnitude: magnitude * channel.ratio * (channel.electrical?.unitSize ?? 1), radians };
    });
    const sample = firstSampleFrom(seconds, time + 2 * SLACK_SECONDS) - 1;
    const measurement = {
      stat:
        Number.isNaN(hertz + hertzPerSecond) || phasors.some(({ magnitude }) => Number.isNaN(magnitude))
          ? UNREADABLE_STAT
          : 0,
      phasors,
      hertz,
      hertzPerSecond,
      analogs: others.map((channel) => (channel.values[sample] as number) * channel.ratio),
      digitals: record.digitalWords.map((words) => words[sample] as number),
    };
    values.set(rowOf(measurement, nominalHertz), frame * width);
  }
  return trackOf(config, nominalHertz, values);
}
