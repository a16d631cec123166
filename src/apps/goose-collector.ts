import { DecodeError } from "../kernel/errors.js";
import { decodeGoose } from "../protocols/goose/frame.js";
import { GooseSubscriber } from "../protocols/goose/subscriber.js";
import type { App, AppContext } from "./app.js";

/** Subscribes to every relay, and keeps each change of state. */
export class GooseCollector implements App {
  private readonly subscriber = new GooseSubscriber();

  constructor(private readonly context: AppContext) {}

  receive(sender: number | undefined, payload: Buffer): undefined {
    const { ids, recorder, count } = this.context;
    const frame = decodeGoose(payload);
    // A relay's source address ends in its number.
    const device = sender ?? frame.source.readUInt32BE(2) - 1;
    if (device < 0 || device >= ids.count) throw new DecodeError("GOOSE frame comes from an unknown relay");
    const news = this.subscriber.judge(frame, device);
    count(news !== "stale");
    if (news !== "change") return;
    const kind = frame.allData[0]?.value === true ? "trip" : "normal";
    recorder.event(device, frame.t.at, kind, { stNum: frame.stNum, sqNum: frame.sqNum });
  }
}
