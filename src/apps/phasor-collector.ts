import { DecodeError } from "../kernel/errors.js";
import { decodeConfig, type StreamConfig } from "../protocols/c37118/config.js";
import { decodeData } from "../protocols/c37118/data.js";
import { openFrame, timeOf } from "../protocols/c37118/frame.js";
import type { App, AppContext } from "./app.js";
import { Seen } from "./seen.js";

/** Decodes every C37.118 frame by its stream's configuration, and keeps the first frame of each second. */
export class PhasorCollector implements App {
  private readonly streams = new Map<number, { config: StreamConfig; lastKeptSecond: number }>();
  private readonly frames = new Seen();

  constructor(private readonly context: AppContext) {}

  receive(sender: number | undefined, payload: Buffer): undefined {
    const { ids, recorder, count } = this.context;
    const { type, header, body } = openFrame(payload);
    const device = sender ?? header.idCode - 1;
    if (device < 0 || device >= ids.count)
      throw new DecodeError(`C37.118 frame has the unknown IDCODE ${header.idCode}`);
    const stream = this.streams.get(device);
    if (type === "cfg2") {
      this.streams.set(device, { config: decodeConfig(body), lastKeptSecond: stream?.lastKeptSecond ?? -1 });
      return;
    }
    if (type !== "data") throw new DecodeError(`C37.118 ${type} frame is not expected from a PMU here`);
    if (!stream) throw new DecodeError("C37.118 data frame came before its configuration");

    const { rate, timeBase } = stream.config;
    const [first] = decodeData(body, stream.config);
    const slot = rate > 0 ? header.soc * rate + Math.round((header.fracSec * rate) / timeBase) : header.soc;
    if (!count(this.frames.add(device, slot)) || header.soc === stream.lastKeptSecond || !first?.phasors[0]) return;
    stream.lastKeptSecond = header.soc;
    const { magnitude: volts, radians } = first.phasors[0];
    recorder.phasor(device, { at: timeOf(header, timeBase), hertz: first.hertz, volts, radians });
  }
}
