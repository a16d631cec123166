import { ByteReader, ByteWriter } from "../bytes.js";
import {
  COMPONENTS,
  type Component,
  channelNames,
  formatOf,
  formatWord,
  MAX_SCALE,
  PHASOR_SCALE_UNIT,
  type PmuConfig,
  type PmuDetails,
  readChannelNames,
  readStream,
  type StreamConfig,
} from "./config.js";
import { beginFrame, ENVELOPE_BYTES, endFrame, type FrameHeader, MAX_FRAME_BYTES } from "./frame.js";

// IEEE C37.118.2-2011, 6.4.2: configuration frame 3.

const MAX_NAME_BYTES = 255;
const GLOBAL_ID_BYTES = 16;
const CURRENT_BIT = 0x08;
const CONTINUATION_BYTES = 2;
/** Values of CONT_IDX. Those between count the fragments, from 1. */
const WHOLE = 0;
const FIRST = 1;
const LAST = 0xffff;
/** The most that one configuration's fragments may add up to. */
export const MAX_CONFIG3_BYTES = 2 ** 21;

export const UNKNOWN_DETAILS: PmuDetails = {
  globalId: "00".repeat(GLOBAL_ID_BYTES),
  latitudeDegrees: Number.POSITIVE_INFINITY,
  longitudeDegrees: Number.POSITIVE_INFINITY,
  elevationMetres: Number.POSITIVE_INFINITY,
  serviceClass: "P",
  window: 0,
  groupDelay: 0,
};

const writer = new ByteWriter();

function writeName(name: string): void {
  const bytes = Buffer.alloc(MAX_NAME_BYTES);
  // `write` leaves out a character that does not fit whole.
  const length = bytes.write(name);
  writer.u8(length).bytes(bytes.subarray(0, length));
}

function writePmu(pmu: PmuConfig): void {
  const { format, phasors, analogs, digitals, details = UNKNOWN_DETAILS } = pmu;
  const globalId = Buffer.alloc(GLOBAL_ID_BYTES);
  globalId.write(details.globalId, "hex");
  writeName(pmu.station);
  writer.u16(pmu.idCode).bytes(globalId).u16(formatWord(format));
  writer.u16(phasors.length).u16(analogs.length).u16(digitals.length);
  channelNames(pmu).forEach(writeName);
  for (const {
    kind,
    scale,
    component = "positive",
    modifications = 0,
    userFlags = 0,
    gain,
    offsetRadians,
  } of phasors) {
    writer
      .u16(modifications)
      .u8((kind === "current" ? CURRENT_BIT : 0) | COMPONENTS.indexOf(component))
      .u8(userFlags);
    writer.f32(gain ?? (format.floatPhasors ? 1 : scale * PHASOR_SCALE_UNIT)).f32(offsetRadians ?? 0);
  }
  for (const { gain = 1, offset = 0 } of analogs) writer.f32(gain).f32(offset);
  for (const { normal, valid } of digitals) writer.u16(normal).u16(valid);
  writer.f32(details.latitudeDegrees).f32(details.longitudeDegrees).f32(details.elevationMetres);
  writer.u8(details.serviceClass.charCodeAt(0)).u32(details.window).u32(details.groupDelay);
  writer.u16(pmu.nominalHertz === 50 ? 1 : 0).u16(pmu.changeCount);
}

export function encodeConfig3Fragment(header: FrameHeader, continuation: number, part: Buffer): Buffer {
  beginFrame(writer, "cfg3", header);
  return endFrame(writer.u16(continuation).bytes(part));
}

/** One frame, or the fragments of a configuration that one frame of `maxFrameBytes` cannot hold. */
export function encodeConfig3(header: FrameHeader, config: StreamConfig, maxFrameBytes = MAX_FRAME_BYTES): Buffer[] {
  writer.u32(config.timeBase).u16(config.pmus.length);
  config.pmus.forEach(writePmu);
  const body = writer.u16(config.rate).take();
  const partBytes = maxFrameBytes - ENVELOPE_BYTES - CONTINUATION_BYTES;
  const count = Math.ceil(body.length / partBytes);
  return Array.from({ length: count }, (_, index) => {
    const continuation = count === 1 ? WHOLE : index === count - 1 ? LAST : FIRST + index;
    return encodeConfig3Fragment(header, continuation, body.subarray(index * partBytes, (index + 1) * partBytes));
  });
}

function readPmu(body: ByteReader): PmuConfig {
  const readName = (): string => body.text(body.u8(), "utf8");
  const [station, idCode, globalId] = [readName(), body.u16(), body.bytes(GLOBAL_ID_BYTES).toString("hex")];
  const format = formatOf(body.u16());
  const { phasorNames, analogNames, digitalNames } = readChannelNames(body, readName);
  return {
    station,
    idCode,
    format,
    phasors: phasorNames.map((name) => {
      const [modifications, type, userFlags, gain, offsetRadians] = [
        body.u16(),
        body.u8(),
        body.u8(),
        body.f32(),
        body.f32(),
      ];
      const scale = format.floatPhasors
        ? 0
        : Math.min(MAX_SCALE, Math.max(1, Math.round(gain / PHASOR_SCALE_UNIT) || 1));
      const kind = type & CURRENT_BIT ? "current" : "voltage";
      const component = COMPONENTS[type % COMPONENTS.length] as Component;
      return { name, kind, scale, component, modifications, userFlags, gain, offsetRadians };
    }),
    analogs: analogNames.map((name) => ({ name, unit: 1, gain: body.f32(), offset: body.f32() })),
    digitals: digitalNames.map((names) => ({ names, normal: body.u16(), valid: body.u16() })),
    details: {
      globalId,
      latitudeDegrees: body.f32(),
      longitudeDegrees: body.f32(),
      elevationMetres: body.f32(),
      serviceClass: body.text(1),
      window: body.u32() | 0,
      groupDelay: body.u32() | 0,
    },
    nominalHertz: body.u16() & 1 ? 50 : 60,
    changeCount: body.u16(),
  };
}

export interface Config3Fragment {
  /** CONT_IDX. */
  continuation: number;
  part: Buffer;
  /** Once the frame, with the fragments before it, makes a whole configuration. */
  config: StreamConfig | undefined;
}

/** Joins the CFG-3 frames of one stream. */
export class Config3Assembler {
  private parts: Buffer[] = [];
  private heldBytes = 0;

  add(body: ByteReader): Config3Fragment {
    const continuation = body.u16();
    const part = body.bytes(body.remaining);
    const parts = continuation <= FIRST ? [] : this.parts;
    const heldBytes = (continuation <= FIRST ? 0 : this.heldBytes) + part.length;
    this.parts = [];
    this.heldBytes = 0;
    const isInTurn =
      continuation === LAST ? parts.length > 0 : continuation === WHOLE || continuation === FIRST + parts.length;
    if (!isInTurn) body.fail("is a CFG-3 fragment, and the one before it is missing");
    if (heldBytes > MAX_CONFIG3_BYTES) body.fail(`takes a CFG-3 past the limit of ${MAX_CONFIG3_BYTES} bytes`);
    // A copy, so that a short fragment does not pin the chunk that it came in.
    parts.push(Buffer.from(part));
    if (continuation === WHOLE || continuation === LAST)
      return { continuation, part, config: readStream(new ByteReader(Buffer.concat(parts), "C37.118 CFG-3"), readPmu) };
    this.parts = parts;
    this.heldBytes = heldBytes;
    return { continuation, part, config: undefined };
  }
}

/** The same PMU as CFG-2 can describe it. Channels with a gain or an offset, which CFG-2 lacks, become floats. */
export function withoutScaling(pmu: PmuConfig): PmuConfig {
  const { format, phasors, analogs } = pmu;
  const floatPhasors = format.floatPhasors || phasors.some(({ gain }) => gain !== undefined);
  const floatAnalogs = format.floatAnalogs || analogs.some(({ gain = 1, offset = 0 }) => gain !== 1 || offset !== 0);
  return {
    ...pmu,
    format: { ...format, floatPhasors, floatAnalogs },
    phasors: phasors.map(({ gain: _gain, offsetRadians: _offset, ...channel }) => channel),
    analogs: analogs.map(({ name, unit }) => ({ name, unit })),
  };
}
