import type { Micros } from "../../kernel/time.js";
import { type ByteReader, ByteWriter, printableAscii } from "../bytes.js";
import { beginFrame, ENVELOPE_BYTES, endFrame, type FrameHeader } from "./frame.js";

// IEEE C37.118.2-2011, 6.4.1: configuration frames 1 and 2.

export const NAME_BYTES = 16;
export const BITS_PER_WORD = 16;
/** The volts or amps in one step of a phasor's `scale`. */
export const PHASOR_SCALE_UNIT = 1e-5;
export const MAX_SCALE = 0xffffff;

/** By their codes in CFG-3. */
export const COMPONENTS = ["zero", "positive", "negative", "reserved-3", "a", "b", "c", "reserved-7"] as const;
export type Component = (typeof COMPONENTS)[number];

export interface DataFormat {
  polar: boolean;
  floatPhasors: boolean;
  floatAnalogs: boolean;
  floatFrequency: boolean;
}

/** Here and below, only CFG-3 carries the optional fields. */
export interface PhasorChannel {
  name: string;
  kind: "voltage" | "current";
  /** In 10 µV or 10 µA for each count. It applies to integer phasors alone. */
  scale: number;
  component?: Component;
  modifications?: number;
  userFlags?: number;
  /** Volts or amps for each unit on the wire, integer or float. It overrides `scale`. */
  gain?: number;
  /** Taken from the angle on the wire. */
  offsetRadians?: number;
}

export interface AnalogChannel {
  name: string;
  /** The ANUNIT word as sent. The meaning of its scale is the user's, so it is never applied. */
  unit: number;
  gain?: number;
  offset?: number;
}

export interface DigitalWord {
  /** Sixteen, from bit 0 up. */
  names: string[];
  normal: number;
  valid: number;
}

export interface PmuDetails {
  /** G_PMU_ID, as 32 hex digits. */
  globalId: string;
  /** Each is infinite where it is unknown. */
  latitudeDegrees: number;
  longitudeDegrees: number;
  elevationMetres: number;
  /** P or M. */
  serviceClass: string;
  window: Micros;
  groupDelay: Micros;
}

export interface PmuConfig {
  station: string;
  idCode: number;
  format: DataFormat;
  phasors: PhasorChannel[];
  analogs: AnalogChannel[];
  digitals: DigitalWord[];
  nominalHertz: 50 | 60;
  changeCount: number;
  details?: PmuDetails;
}

export interface StreamConfig {
  timeBase: number;
  pmus: PmuConfig[];
  /** Frames a second. Below zero: seconds a frame. */
  rate: number;
}

export const formatWord = ({ polar, floatPhasors, floatAnalogs, floatFrequency }: DataFormat): number =>
  +polar | (+floatPhasors << 1) | (+floatAnalogs << 2) | (+floatFrequency << 3);

export function formatOf(word: number): DataFormat {
  const has = (bit: number): boolean => (word & (1 << bit)) !== 0;
  return { polar: has(0), floatPhasors: has(1), floatAnalogs: has(2), floatFrequency: has(3) };
}

/** The size of the CFG-1 or CFG-2 frame that lists these PMUs. It may be more than a frame can hold. */
export const configBytes = (pmus: readonly PmuConfig[]): number =>
  pmus.reduce(
    (sum, { phasors, analogs, digitals }) => sum + 30 + 20 * (phasors.length + analogs.length) + 260 * digitals.length,
    ENVELOPE_BYTES + 8,
  );

/** Every channel's name, in the order of the frame. */
export const channelNames = ({ phasors, analogs, digitals }: PmuConfig): string[] => [
  ...[...phasors, ...analogs].map(({ name }) => name),
  ...digitals.flatMap(({ names }) => Array.from({ length: BITS_PER_WORD }, (_, bit) => names[bit] ?? "")),
];

const writer = new ByteWriter();

function writeName(name: string): void {
  writer.bytes(Buffer.from(printableAscii(name).padEnd(NAME_BYTES).slice(0, NAME_BYTES)));
}

export function encodeConfig(
  header: FrameHeader,
  { timeBase, pmus, rate }: StreamConfig,
  type: "cfg1" | "cfg2" = "cfg2",
): Buffer {
  beginFrame(writer, type, header);
  writer.u32(timeBase).u16(pmus.length);
  for (const pmu of pmus) {
    const { phasors, analogs, digitals } = pmu;
    writeName(pmu.station);
    writer.u16(pmu.idCode).u16(formatWord(pmu.format));
    writer.u16(phasors.length).u16(analogs.length).u16(digitals.length);
    channelNames(pmu).forEach(writeName);
    for (const { kind, scale } of phasors) writer.u32((kind === "current" ? 1 << 24 : 0) | scale);
    for (const { unit } of analogs) writer.u32(unit);
    for (const { normal, valid } of digitals) writer.u16(normal).u16(valid);
    writer.u16(pmu.nominalHertz === 50 ? 1 : 0).u16(pmu.changeCount);
  }
  return endFrame(writer.u16(rate));
}

/** Reads so many items. The reader runs out before a false count can make a long list. */
export function repeat<T>(count: number, read: () => T): T[] {
  const items: T[] = [];
  while (items.length < count) items.push(read());
  return items;
}

interface ChannelNames {
  phasorNames: string[];
  analogNames: string[];
  digitalNames: string[][];
}

/** The three counts, and then the names. */
export function readChannelNames(body: ByteReader, readName: () => string): ChannelNames {
  const [phasorCount, analogCount, digitalCount] = [body.u16(), body.u16(), body.u16()];
  const phasorNames = repeat(phasorCount, readName);
  const analogNames = repeat(analogCount, readName);
  const digitalNames = repeat(digitalCount, () => repeat(BITS_PER_WORD, readName));
  return { phasorNames, analogNames, digitalNames };
}

function readPmu(body: ByteReader): PmuConfig {
  const readName = (): string => body.text(NAME_BYTES).replace(/[ \0]+$/, "");
  const [station, idCode, format] = [readName(), body.u16(), body.u16()];
  const { phasorNames, analogNames, digitalNames } = readChannelNames(body, readName);
  return {
    station,
    idCode,
    format: formatOf(format),
    phasors: phasorNames.map((name) => {
      const unit = body.u32();
      return { name, kind: unit >>> 24 ? "current" : "voltage", scale: unit & 0xffffff };
    }),
    analogs: analogNames.map((name) => ({ name, unit: body.u32() })),
    digitals: digitalNames.map((names) => ({ names, normal: body.u16(), valid: body.u16() })),
    nominalHertz: body.u16() & 1 ? 50 : 60,
    changeCount: body.u16(),
  };
}

/** What all three kinds of configuration share, around their PMUs. */
export function readStream(body: ByteReader, readOnePmu: (body: ByteReader) => PmuConfig): StreamConfig {
  const timeBase = body.u32() & 0xffffff;
  if (timeBase === 0) body.fail("has a time base of 0");
  const config = { timeBase, pmus: repeat(body.u16(), () => readOnePmu(body)), rate: body.i16() };
  body.expectEnd();
  return config;
}

/** The body of CFG-1 or CFG-2. */
export const decodeConfig = (body: ByteReader): StreamConfig => readStream(body, readPmu);
