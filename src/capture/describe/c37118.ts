import { tryDecoding } from "../../kernel/errors.js";
import { isoMicros } from "../../kernel/time.js";
import { PHASOR_SCALE_UNIT, type PmuConfig, type StreamConfig } from "../../protocols/c37118/config.js";
import { decodeData, type Measurement } from "../../protocols/c37118/data.js";
import { FRAME_TYPES, type FrameHeader, openFrame, timeOf } from "../../protocols/c37118/frame.js";
import { decodeStat, decodeTimeQuality } from "../../protocols/c37118/status.js";
import { type Frame, StreamDecoder } from "../../protocols/c37118/stream.js";
import type { CapturedMessage } from "../message.js";
import { Recent } from "../recent.js";
import { type Description, tidy } from "./description.js";

/** Of configurations, by their size on the wire. Past it the oldest are forgotten. */
const MAX_CONFIG_BYTES = 64 * 2 ** 20;
const STREAM_OVERHEAD_BYTES = 256;
const ANALOG_KINDS = ["instantaneous", "rms", "peak"];
const UNITS = { voltage: "V", current: "A" };
const NO_CONFIG = "no configuration of this stream came before it";

interface Stream {
  decoder: StreamDecoder;
  source: string | undefined;
  weight: number;
  fragmentBytes: number;
}

const degrees = (radians: number): number => tidy((radians * 180) / Math.PI);
const namesOfBits = (names: string[], word: number): string[] =>
  names.flatMap((name, bit) => (word & (1 << bit) ? name || `bit ${bit}` : []));

function describePmu({ station, idCode, format, phasors, analogs, digitals, details, ...pmu }: PmuConfig): object {
  return {
    station,
    idCode,
    nominalHz: pmu.nominalHertz,
    changeCount: pmu.changeCount,
    format,
    phasors: phasors.map(({ name, kind, scale, gain, offsetRadians, component, modifications }) => ({
      name,
      unit: UNITS[kind],
      scale: tidy(gain ?? (format.floatPhasors ? 1 : scale * PHASOR_SCALE_UNIT)),
      offsetDeg: offsetRadians === undefined ? undefined : degrees(offsetRadians),
      component,
      modifications,
    })),
    analogs: analogs.map(({ name, unit, gain, offset = 0 }) =>
      gain === undefined
        ? { name, kind: ANALOG_KINDS[unit >>> 24] ?? unit >>> 24, userScale: (unit << 8) >> 8 }
        : { name, scale: tidy(gain), offset: tidy(offset) },
    ),
    digitals,
    ...(details && {
      globalId: details.globalId,
      latitudeDeg: tidy(details.latitudeDegrees),
      longitudeDeg: tidy(details.longitudeDegrees),
      elevationM: tidy(details.elevationMetres),
      serviceClass: details.serviceClass,
      windowUs: details.window,
      groupDelayUs: details.groupDelay,
    }),
  };
}

const describeConfig = ({ timeBase, rate, pmus }: StreamConfig): object => ({
  timeBase,
  framesPerSecond: rate < 0 ? -1 / rate : rate,
  pmus: pmus.map(describePmu),
});

function describeMeasurement(measurement: Measurement, pmu: PmuConfig): object {
  const { triggerReason, ...status } = decodeStat(measurement.stat);
  return {
    station: pmu.station,
    idCode: pmu.idCode,
    stat: { word: measurement.stat, ...status, triggerReason: status.trigger ? triggerReason : undefined },
    frequencyHz: tidy(measurement.hertz),
    rocofHzPerS: tidy(measurement.hertzPerSecond),
    phasors: measurement.phasors.map(({ magnitude, radians }, channel) => ({
      name: pmu.phasors[channel]?.name,
      magnitude: tidy(magnitude),
      unit: UNITS[pmu.phasors[channel]?.kind ?? "voltage"],
      angleDeg: degrees(radians),
    })),
    analogs: measurement.analogs.map((value, channel) => ({ name: pmu.analogs[channel]?.name, value: tidy(value) })),
    digitals: measurement.digitals.map((word, index) => ({
      word,
      set: namesOfBits(pmu.digitals[index]?.names ?? [], word),
    })),
  };
}

function describeHeader(header: FrameHeader, config: StreamConfig | undefined): object {
  const { version, idCode, soc, fracSec } = header;
  // The fraction means nothing without its time base, and real commands carry fractions beyond it.
  const timeBase = config?.timeBase ?? 1;
  const time = fracSec <= timeBase - (config ? 0 : 1) ? isoMicros(timeOf(header, timeBase)) : undefined;
  return { idCode, version, time, soc, fracSec, timeQuality: decodeTimeQuality(header.timeQuality) };
}

function describeBody(frame: Frame): object {
  switch (frame.type) {
    case "data":
      return {
        pmus: frame.measurements.map((values, pmu) => describeMeasurement(values, frame.config.pmus[pmu] as PmuConfig)),
      };
    case "cfg1":
    case "cfg2":
      return describeConfig(frame.config);
    case "cfg3":
      return { fragment: frame.continuation || undefined, ...(frame.config && describeConfig(frame.config)) };
    case "header":
      return { text: frame.text };
    case "command":
      return { command: frame.command, code: frame.code, extension: frame.extension.toString("hex") || undefined };
  }
}

/**
 * The keys under which a frame's configuration may be, best first. Data can come by UDP after its configuration came
 * by TCP, or on another connection or topic.
 */
function keysOf({ source = "", destination = "", topic, bytes }: CapturedMessage): string[] {
  const idCode = bytes.readUInt16BE(4);
  const host = source.replace(/:\d+$/, "");
  const parent = topic?.slice(0, topic.lastIndexOf("/") + 1) ?? "";
  return [`${idCode} ${source} ${destination} ${parent}`, `${idCode} ${host} ${parent}`, `${idCode} ${host}`];
}

/** Describes the frames of any number of streams, each data frame by its own stream's latest configuration. */
export class C37118Describer {
  private readonly streams = new Recent<Stream>(MAX_CONFIG_BYTES);

  describe(message: CapturedMessage): Description {
    const { bytes } = message;
    const type = FRAME_TYPES[(bytes[1] ?? 0xff) >> 4] ?? "unknown";
    let error = "";
    const description = tryDecoding(
      () => this.decode(message),
      (problem) => {
        error = problem;
      },
    );
    return description ?? { type, idCode: bytes.length >= 6 ? bytes.readUInt16BE(4) : undefined, error };
  }

  private decode(message: CapturedMessage): Description {
    const { type, header, body } = openFrame(message.bytes);
    const keys = keysOf(message);
    if (type !== "data") {
      const frame = this.decodeOther(message, keys);
      const config = ("config" in frame ? frame.config : undefined) ?? this.configured(keys)?.decoder.config;
      return { type, ...describeHeader(header, config), ...describeBody(frame) };
    }
    const stream = this.configured(keys);
    const config = stream?.decoder.config;
    if (!config) return { type, ...describeHeader(header, undefined), note: NO_CONFIG };
    return {
      type,
      ...describeHeader(header, config),
      configFrom: stream.source === message.source ? undefined : stream.source,
      ...describeBody({ type, header, config, measurements: decodeData(body, config) }),
    };
  }

  private configured(keys: string[]): Stream | undefined {
    return keys.map((key) => this.streams.get(key)).find((stream) => stream?.decoder.config);
  }

  private decodeOther({ bytes, source }: CapturedMessage, keys: string[]): Frame {
    const [ownKey = "", ...otherKeys] = keys;
    const stream = this.streams.get(ownKey) ?? { decoder: new StreamDecoder(), source, weight: 0, fragmentBytes: 0 };
    const frame = stream.decoder.decode(bytes);
    if (!("config" in frame)) return frame;
    stream.fragmentBytes += bytes.length;
    if (frame.config) [stream.weight, stream.fragmentBytes] = [stream.fragmentBytes, 0];
    const weight = STREAM_OVERHEAD_BYTES + stream.weight + stream.fragmentBytes;
    // What a PMU could send must not displace, on other connections, what it does send.
    const shared = otherKeys.filter((key) => frame.config && (frame.type !== "cfg1" || !this.streams.get(key)));
    for (const key of [ownKey, ...shared]) this.streams.set(key, stream, weight);
    return frame;
  }
}
