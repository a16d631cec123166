import { type EpochMicros, modulo, SECOND } from "../../kernel/time.js";
import type { Request } from "../../protocols/c37118/command-server.js";
import { configBytes, encodeConfig, type PmuConfig, type StreamConfig } from "../../protocols/c37118/config.js";
import { encodeConfig3, withoutScaling } from "../../protocols/c37118/config3.js";
import { absentMeasurement, encodeData, type Measurement } from "../../protocols/c37118/data.js";
import { type FrameHeader, MAX_ID_CODE } from "../../protocols/c37118/frame.js";
import { encodeHeaderFrame } from "../../protocols/c37118/header.js";

/** The most that a UDP datagram holds: a little less than a frame can, so that the output suits every transport. */
export const MAX_OUTPUT_FRAME_BYTES = 65_507;

/** Takes each frame of the output. Streams are numbered from 0. */
export type Publish = (frame: Buffer, type: "cfg2" | "data", stream: number) => void;

/** One input's part of a set. Its measurements are missing where its frame is. */
export interface Contribution {
  config: StreamConfig;
  measurements?: Measurement[];
}

/** The concentrator's own streams. It takes as many as it needs for their CFG-2s, which outgrow data frames, to fit. */
export class PdcOutput {
  private streams: StreamConfig[] = [];
  /** By input: the configuration that the streams were laid out for, and its filler. */
  private readonly laidOut: ({ config: StreamConfig; pmus: PmuConfig[]; absent: Measurement[] } | undefined)[] = [];

  constructor(
    private readonly firstIdCode: number,
    private readonly publish: Publish,
  ) {}

  get streamCount(): number {
    return this.streams.length;
  }

  idCodeOf(stream: number): number {
    return 1 + ((this.firstIdCode - 1 + stream) % MAX_ID_CODE);
  }

  /** The reply to a command. There is none before the first set has been published. */
  answer(request: Request, stream: number, now: EpochMicros): Buffer[] {
    const config = this.streams[stream];
    const header = this.header(stream, now);
    if (!config) return [];
    if (request === "header") return [encodeHeaderFrame(header, `gridwave PDC, ${config.pmus.length} PMUs`)];
    return request === "cfg3"
      ? encodeConfig3({ ...header, version: 2 }, config, MAX_OUTPUT_FRAME_BYTES)
      : [encodeConfig(header, config, request)];
  }

  /** Publishes one set, after new configurations if an input has joined or changed. */
  send(time: EpochMicros, rate: number, contributions: readonly (Contribution | undefined)[]): void {
    let hasChanged = false;
    const measurements: Measurement[] = [];
    contributions.forEach((contribution, input) => {
      if (!contribution) return;
      const { config } = contribution;
      let layout = this.laidOut[input];
      // Filler keeps the layout of the frames round it, even when a new configuration has overtaken them.
      if (!layout || (layout.config !== config && contribution.measurements)) {
        const pmus = config.pmus.map(withoutScaling);
        layout = { config, pmus, absent: pmus.map(absentMeasurement) };
        this.laidOut[input] = layout;
        hasChanged = true;
      }
      for (const measurement of contribution.measurements ?? layout.absent) measurements.push(measurement);
    });
    if (hasChanged) this.layOut(rate);
    let first = 0;
    this.streams.forEach((config, stream) => {
      const header = this.header(stream, time);
      if (hasChanged) this.publish(encodeConfig(header, config), "cfg2", stream);
      this.publish(encodeData(header, config, measurements.slice(first, first + config.pmus.length)), "data", stream);
      first += config.pmus.length;
    });
  }

  private layOut(rate: number): void {
    const emptyBytes = configBytes([]);
    let bytes = Number.POSITIVE_INFINITY;
    this.streams = [];
    for (const pmu of this.laidOut.flatMap((layout) => layout?.pmus ?? [])) {
      const pmuBytes = configBytes([pmu]) - emptyBytes;
      if (bytes + pmuBytes > MAX_OUTPUT_FRAME_BYTES) {
        this.streams.push({ timeBase: SECOND, rate, pmus: [] });
        bytes = emptyBytes;
      }
      this.streams.at(-1)?.pmus.push(pmu);
      bytes += pmuBytes;
    }
  }

  private header(stream: number, time: EpochMicros): FrameHeader {
    return {
      version: 1,
      idCode: this.idCodeOf(stream),
      soc: Math.floor(time / SECOND),
      timeQuality: 0,
      fracSec: modulo(time, SECOND),
    };
  }
}
