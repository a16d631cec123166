import type { EpochMicros } from "../../kernel/time.js";
import type { GooseFrame } from "./frame.js";

/** A new state, a repeat of the present one, or a frame that was already seen or has been overtaken. */
export type GooseNews = "change" | "repeat" | "stale";

/** Follows the counters of any number of publishers. */
export class GooseSubscriber {
  private readonly latest = new Map<string | number, { stNum: number; sqNum: number; changedAt: EpochMicros }>();

  /** An event is a change of stNum, whatever sqNum is, since the first copies may have been lost. */
  judge({ stNum, sqNum, t }: GooseFrame, publisher: string | number): GooseNews {
    const last = this.latest.get(publisher);
    // A restarted publisher counts from 1 again. Its newer time tells it from an old frame.
    const isNewState = !last || t.at > last.changedAt || (t.at === last.changedAt && stNum > last.stNum);
    if (last && !isNewState && (stNum !== last.stNum || sqNum <= last.sqNum)) return "stale";
    this.latest.set(publisher, { stNum, sqNum, changedAt: t.at });
    return isNewState ? "change" : "repeat";
  }
}
