import { type ByteReader, ByteWriter } from "../bytes.js";
import type { PmuConfig, StreamConfig } from "./config.js";
import { beginFrame, endFrame, type FrameHeader } from "./frame.js";

// IEEE C37.118.2-2011, 6.3: data frames.

/** The units of the integer forms. */
const PHASOR_SCALE_UNIT = 1e-5;
const RADIANS_PER_COUNT = 1e-4;
const HERTZ_PER_COUNT = 1e-3;
const HERTZ_PER_SECOND_PER_COUNT = 0.01;

export interface Phasor {
  /** Volts or amps, rms. */
  magnitude: number;
  radians: number;
}

export interface Measurement {
  stat: number;
  phasors: Phasor[];
  hertz: number;
  hertzPerSecond: number;
  analogs: number[];
  digitals: number[];
}

const writer = new ByteWriter();

function writeNumber(isFloat: boolean, value: number, perCount: number): void {
  if (isFloat) writer.f32(value);
  else writer.u16(Math.round(value / perCount));
}

/** One measurement for each PMU of the configuration. */
export function encodeData(header: FrameHeader, config: StreamConfig, measurements: Measurement[]): Buffer {
  beginFrame(writer, "data", header);
  config.pmus.forEach(({ format, phasors, nominalHertz }, pmu) => {
    const measurement = measurements[pmu] as Measurement;
    writer.u16(measurement.stat);
    phasors.forEach(({ scale }, channel) => {
      const { magnitude, radians } = measurement.phasors[channel] as Phasor;
      const perCount = scale * PHASOR_SCALE_UNIT;
      writeNumber(format.floatPhasors, format.polar ? magnitude : magnitude * Math.cos(radians), perCount);
      if (format.polar) writeNumber(format.floatPhasors, radians, RADIANS_PER_COUNT);
      else writeNumber(format.floatPhasors, magnitude * Math.sin(radians), perCount);
    });
    writeNumber(format.floatFrequency, measurement.hertz - (format.floatFrequency ? 0 : nominalHertz), HERTZ_PER_COUNT);
    writeNumber(format.floatFrequency, measurement.hertzPerSecond, HERTZ_PER_SECOND_PER_COUNT);
    for (const value of measurement.analogs) writeNumber(format.floatAnalogs, value, 1);
    for (const word of measurement.digitals) writer.u16(word);
  });
  return endFrame(writer);
}

function readMeasurement(
  body: ByteReader,
  { format, phasors, analogs, digitals, nominalHertz }: PmuConfig,
): Measurement {
  const read = (isFloat: boolean, perCount: number): number => (isFloat ? body.f32() : body.i16() * perCount);
  return {
    stat: body.u16(),
    phasors: phasors.map(({ scale }) => {
      const perCount = scale * PHASOR_SCALE_UNIT;
      if (format.polar) {
        const magnitude = format.floatPhasors ? body.f32() : body.u16() * perCount;
        return { magnitude, radians: read(format.floatPhasors, RADIANS_PER_COUNT) };
      }
      const [real, imaginary] = [read(format.floatPhasors, perCount), read(format.floatPhasors, perCount)];
      return { magnitude: Math.hypot(real, imaginary), radians: Math.atan2(imaginary, real) };
    }),
    hertz: read(format.floatFrequency, HERTZ_PER_COUNT) + (format.floatFrequency ? 0 : nominalHertz),
    hertzPerSecond: read(format.floatFrequency, HERTZ_PER_SECOND_PER_COUNT),
    analogs: analogs.map(() => read(format.floatAnalogs, 1)),
    digitals: digitals.map(() => body.u16()),
  };
}

/** A data frame cannot be read without its stream's configuration. */
export function decodeData(body: ByteReader, config: StreamConfig): Measurement[] {
  const measurements = config.pmus.map((pmu) => readMeasurement(body, pmu));
  body.expectEnd();
  return measurements;
}
