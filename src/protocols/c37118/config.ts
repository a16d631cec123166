import { type ByteReader, ByteWriter, printableAscii } from "../bytes.js";
import { beginFrame, endFrame, type FrameHeader } from "./frame.js";

// IEEE C37.118.2-2011, 6.4.1: configuration frames 1 and 2.

const NAME_BYTES = 16;
const BITS_PER_WORD = 16;

export interface PmuConfig {
  station: string;
  idCode: number;
  format: { polar: boolean; floatPhasors: boolean; floatAnalogs: boolean; floatFrequency: boolean };
  /** `scale` is in 10 µV or 10 µA for each count, and applies to integer phasors alone. */
  phasors: { name: string; kind: "voltage" | "current"; scale: number }[];
  /** `unit` is the ANUNIT word as sent. */
  analogs: { name: string; unit: number }[];
  digitals: { names: string[]; normal: number; valid: number }[];
  nominalHertz: 50 | 60;
  changeCount: number;
}

export interface StreamConfig {
  timeBase: number;
  pmus: PmuConfig[];
  /** Frames a second. Below zero: seconds a frame. */
  rate: number;
}

const writer = new ByteWriter();

function writeName(name: string): void {
  writer.bytes(Buffer.from(printableAscii(name).padEnd(NAME_BYTES).slice(0, NAME_BYTES)));
}

export function encodeConfig(header: FrameHeader, { timeBase, pmus, rate }: StreamConfig): Buffer {
  beginFrame(writer, "cfg2", header);
  writer.u32(timeBase).u16(pmus.length);
  for (const { station, idCode, format, phasors, analogs, digitals, nominalHertz, changeCount } of pmus) {
    writeName(station);
    writer.u16(idCode);
    writer.u16(
      +format.polar | (+format.floatPhasors << 1) | (+format.floatAnalogs << 2) | (+format.floatFrequency << 3),
    );
    writer.u16(phasors.length).u16(analogs.length).u16(digitals.length);
    for (const { name } of [...phasors, ...analogs]) writeName(name);
    for (const { names } of digitals) names.forEach(writeName);
    for (const { kind, scale } of phasors) writer.u32((kind === "current" ? 1 << 24 : 0) | scale);
    for (const { unit } of analogs) writer.u32(unit);
    for (const { normal, valid } of digitals) writer.u16(normal).u16(valid);
    writer.u16(nominalHertz === 50 ? 1 : 0).u16(changeCount);
  }
  return endFrame(writer.u16(rate));
}

/** Reads so many items. The reader runs out before a false count can make a long list. */
function repeat<T>(count: number, read: () => T): T[] {
  const items: T[] = [];
  while (items.length < count) items.push(read());
  return items;
}

function readPmu(body: ByteReader): PmuConfig {
  const readName = (): string => body.text(NAME_BYTES).replace(/[ \0]+$/, "");
  const [station, idCode, format] = [readName(), body.u16(), body.u16()];
  const [phasorCount, analogCount, digitalCount] = [body.u16(), body.u16(), body.u16()];
  const phasorNames = repeat(phasorCount, readName);
  const analogNames = repeat(analogCount, readName);
  const digitalNames = repeat(digitalCount, () => repeat(BITS_PER_WORD, readName));
  const has = (bit: number): boolean => (format & (1 << bit)) !== 0;
  return {
    station,
    idCode,
    format: { polar: has(0), floatPhasors: has(1), floatAnalogs: has(2), floatFrequency: has(3) },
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

export function decodeConfig(body: ByteReader): StreamConfig {
  const timeBase = body.u32() & 0xffffff;
  if (timeBase === 0) body.fail("has a time base of 0");
  const config = { timeBase, pmus: repeat(body.u16(), () => readPmu(body)), rate: body.i16() };
  body.expectEnd();
  return config;
}
