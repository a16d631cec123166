import { type CapturedMessage, placeOf } from "../../capture/message.js";
import { InputError, tryDecoding } from "../../kernel/errors.js";
import { type EpochMicros, SECOND } from "../../kernel/time.js";
import type { PmuConfig, StreamConfig } from "../../protocols/c37118/config.js";
import { withoutScaling } from "../../protocols/c37118/config3.js";
import { absentMeasurement, type Measurement } from "../../protocols/c37118/data.js";
import { openFrame } from "../../protocols/c37118/frame.js";
import { rowOf, rowWidth, type Track } from "../../protocols/c37118/recording.js";
import { firstSlotFrom, framesPerSecond, slotOf, timeOfSlot } from "../../protocols/c37118/slots.js";
import { StreamDecoder } from "../../protocols/c37118/stream.js";
import { checkSize, trackOf } from "./track.js";

const MAX_STREAMS = 4096;
/** A longer gap in a stream's timestamps is a break in it, and a shorter one is filled with absent data. */
const MAX_GAP_SECONDS = 10;

/** A stretch of one stream's frames, under one configuration and with no break. */
class Stretch {
  frames = 0;
  received = 0;
  readonly layout: string;
  /** The rows of all of its PMUs side by side. */
  private values = new Float32Array(0);
  private readonly absent: number[];

  constructor(
    readonly config: StreamConfig,
    readonly firstSlot: number,
  ) {
    this.layout = Stretch.layoutOf(config);
    this.absent = this.row(config.pmus.map(absentMeasurement));
  }

  static layoutOf({ rate, pmus }: StreamConfig): string {
    return JSON.stringify([
      rate,
      pmus.map(({ phasors, analogs, digitals }) =>
        [...phasors, ...analogs].map(({ name }) => name).concat(`${digitals.length}`),
      ),
    ]);
  }

  get from(): EpochMicros {
    return timeOfSlot(this.firstSlot, this.config.rate);
  }

  get to(): EpochMicros {
    return timeOfSlot(this.firstSlot + this.frames - 1, this.config.rate);
  }

  isNear(slot: number): boolean {
    return Math.abs(slot - this.firstSlot - this.frames) <= MAX_GAP_SECONDS * framesPerSecond(this.config.rate);
  }

  /** How many more numbers it would hold with this slot. */
  growth(slot: number): number {
    return Math.max(0, slot - this.firstSlot + 1 - this.frames) * this.absent.length;
  }

  add(slot: number, measurements: Measurement[]): void {
    const frame = slot - this.firstSlot;
    const width = this.absent.length;
    if (frame < 0) return;
    if ((frame + 1) * width > this.values.length) {
      const larger = new Float32Array(2 * (frame + 1) * width);
      larger.set(this.values);
      this.values = larger;
    }
    for (; this.frames <= frame; this.frames++) this.values.set(this.absent, this.frames * width);
    this.values.set(this.row(measurements), frame * width);
    this.received++;
  }

  tracks(from: EpochMicros, to: EpochMicros): Track[] {
    const { rate, pmus } = this.config;
    const first = Math.min(this.frames - 1, firstSlotFrom(from, rate) - this.firstSlot);
    const frames = Math.max(1, firstSlotFrom(to + 1, rate) - this.firstSlot - first);
    let column = 0;
    return pmus.map((pmu) => {
      const width = rowWidth(pmu);
      const values = new Float32Array(frames * width);
      for (let frame = 0; frame < frames; frame++) {
        const start = (first + frame) * this.absent.length + column;
        values.set(this.values.subarray(start, start + width), frame * width);
      }
      column += width;
      return trackOf(withoutScaling(pmu), rate || 1, values);
    });
  }

  private row(measurements: Measurement[]): number[] {
    return measurements.flatMap((measurement, pmu) =>
      rowOf(measurement, (this.config.pmus[pmu] as PmuConfig).nominalHertz),
    );
  }
}

interface Stream {
  idCode: number;
  decoder: StreamDecoder;
  /** The configuration of its last data frame. */
  config?: StreamConfig;
  latest?: Stretch;
  longest?: Stretch;
  breaks: number;
}

/** A track for each PMU of each stream, from that stream's longest stretch. Streams that overlap are cut to stay in step. */
export function captureTracks(
  messages: Iterable<CapturedMessage>,
  path: string,
  warn: (warning: string) => void,
): Track[] {
  const streams = new Map<string, Stream>();
  const unread = { count: 0, first: "" };
  let heldValues = 0;

  function take({ bytes, source, destination }: CapturedMessage): void {
    const opened = openFrame(bytes);
    if (opened.type === "command") return;
    const { idCode } = opened.header;
    // Ports are left out: a stream's configuration can come by TCP, and its data by UDP.
    const key = [source, destination].map((address) => address?.replace(/:\d+$/, "")).join() + idCode;
    const stream = streams.get(key) ?? { idCode, decoder: new StreamDecoder(), breaks: 0 };
    if (streams.set(key, stream).size > MAX_STREAMS)
      throw new InputError(`${path}: holds more than the limit of ${MAX_STREAMS} streams. Filter it`);
    const frame = stream.decoder.read(opened);
    if (frame.type !== "data" || frame.measurements.length === 0) return;
    const { config } = frame;
    const slot = slotOf(frame.header, config);
    if (
      !stream.latest?.isNear(slot) ||
      (config !== stream.config && Stretch.layoutOf(config) !== stream.latest.layout)
    ) {
      if (stream.latest) stream.breaks++;
      stream.latest = new Stretch(config, slot);
    }
    stream.config = config;
    heldValues += stream.latest.growth(slot);
    checkSize(path, heldValues);
    stream.latest.add(slot, frame.measurements);
    if (stream.latest.received > (stream.longest?.received ?? 0)) stream.longest = stream.latest;
  }

  for (const message of messages) {
    if (message.protocol !== "c37118") continue;
    tryDecoding(
      () => take(message),
      (problem) => {
        if (unread.count++ === 0) unread.first = `${placeOf(message)}: ${problem}`;
      },
    );
  }

  const stretches = [...streams.values()].flatMap(({ longest }) => longest ?? []);
  if (stretches.length === 0)
    throw new InputError(
      `${path}: holds no C37.118 data frame that can be read${unread.first && ` (${unread.first})`}. Start the capture before the PDC asks for CFG-2`,
    );
  if (unread.count > 0)
    warn(`${path}: ${unread.count} frames cannot be read, and are left out. The first is at ${unread.first}`);
  for (const { idCode, breaks, longest } of streams.values())
    if (breaks > 0 && longest)
      warn(
        `${path}: stream ${idCode} has ${breaks} breaks in its timestamps or configuration. Its longest stretch is replayed: ${Math.round((longest.to - longest.from) / SECOND)} s`,
      );
  const from = Math.max(...stretches.map((stretch) => stretch.from));
  const to = Math.min(...stretches.map((stretch) => stretch.to));
  // A brief stream is no reason to lose most of the others.
  const isInStep = stretches.every((stretch) => 2 * (to - from) >= stretch.to - stretch.from);
  return stretches.flatMap((stretch) =>
    isInStep ? stretch.tracks(from, to) : stretch.tracks(stretch.from, stretch.to),
  );
}
