import { type EpochMicros, MILLISECOND, modulo, NEVER } from "../../kernel/time.js";
import { type GoosePdu, MAX_COUNTER } from "./message.js";

/**
 * The first frame heard, a new state, a publisher that counts from 1 again, a repeat of the present state, a frame that
 * was already seen or has been overtaken, or one that fails a check.
 */
export type GooseNews = "first" | "change" | "restart" | "repeat" | "stale" | "rejected";

export const isNewState = (news: GooseNews): boolean => news === "first" || news === "change" || news === "restart";

export type GooseCounter =
  | "framesMissed"
  | "statesMissed"
  | "staleFrames"
  | "expiries"
  | "recoveries"
  | "restarts"
  | "rejectedConfRev"
  | "rejectedNdsCom"
  | "rejectedSimulated"
  | "rejectedMac";

export interface GooseCounting {
  count(counter: GooseCounter, amount?: number): void;
}

/** How far a counter has gone on, through its wrap to 1. Zero if it has not, or has gone back. */
function lead(counter: number, last: number): number {
  const steps = modulo(counter - last, MAX_COUNTER);
  return steps < MAX_COUNTER / 2 ? steps : 0;
}

/** Follows one control block: its counters, and the time that each frame allows for the next. */
export class Subscription {
  /** NEVER while nothing is live. */
  expiresAt: EpochMicros = NEVER;
  private last: { stNum: number; sqNum: number; changedAt: EpochMicros } | undefined;
  /** The stamp of the last state before a restart. */
  private formerlyChangedAt: EpochMicros = -1;

  constructor(
    private readonly expected: { confRev: number; acceptsSimulated: boolean },
    private readonly counting: GooseCounting,
  ) {}

  get isLive(): boolean {
    return this.expiresAt !== NEVER;
  }

  get hasExpired(): boolean {
    return this.last !== undefined && !this.isLive;
  }

  get stNum(): number | undefined {
    return this.last?.stNum;
  }

  /** If the time to live has run out since the last call, counts that and returns when it did. */
  supervise(now: EpochMicros): EpochMicros | undefined {
    const { expiresAt } = this;
    if (now <= expiresAt) return undefined;
    this.expiresAt = NEVER;
    this.counting.count("expiries");
    return expiresAt;
  }

  take(pdu: GoosePdu, now: EpochMicros): GooseNews {
    this.supervise(now);
    const rejection = this.rejectionOf(pdu);
    const news = rejection ? "rejected" : this.judge(pdu);
    if (news === "rejected" || news === "stale") {
      this.counting.count(rejection ?? "staleFrames");
      return news;
    }
    if (this.hasExpired) this.counting.count("recoveries");
    if (news === "restart") {
      this.counting.count("restarts");
      this.formerlyChangedAt = this.last?.changedAt ?? -1;
    }
    this.countLosses(pdu, news);
    this.last = { stNum: pdu.stNum, sqNum: pdu.sqNum, changedAt: pdu.t.at };
    this.expiresAt = now + pdu.timeAllowedToLiveMs * MILLISECOND;
    return news;
  }

  private rejectionOf({ confRev, ndsCom, simulation }: GoosePdu): GooseCounter | undefined {
    if (confRev !== this.expected.confRev) return "rejectedConfRev";
    if (ndsCom) return "rejectedNdsCom";
    return simulation && !this.expected.acceptsSimulated ? "rejectedSimulated" : undefined;
  }

  /** An event is a change of stNum, whatever sqNum is, since the first copies may have been lost. */
  private judge({ stNum, sqNum, t }: GoosePdu): GooseNews {
    const { last } = this;
    if (!last) return "first";
    if (lead(stNum, last.stNum) > 0) {
      // An older stamp alone proves nothing, since the publisher's clock may have been set back.
      const isFromBeforeRestart = t.at <= this.formerlyChangedAt && t.at < last.changedAt;
      return isFromBeforeRestart && this.isLive ? "stale" : "change";
    }
    if (stNum === last.stNum && lead(sqNum, last.sqNum) > 0 && (t.at >= last.changedAt || !this.isLive))
      return t.at === last.changedAt || this.isLive ? "repeat" : "restart";
    if (stNum === last.stNum && t.at === last.changedAt) return "stale";
    // A newer stamp tells a restart from an old frame. Once the data have expired, any state will do.
    return t.at > last.changedAt || !this.isLive ? "restart" : "stale";
  }

  /** The least that was lost: nothing shows how many repeats followed the last one heard of an earlier state. */
  private countLosses({ stNum, sqNum }: GoosePdu, news: GooseNews): void {
    if (!this.last) return;
    const states = news === "repeat" ? 0 : Math.max(0, (news === "change" ? lead(stNum, this.last.stNum) : stNum) - 1);
    const frames = news === "repeat" ? lead(sqNum, this.last.sqNum) - 1 : states + sqNum;
    if (states > 0) this.counting.count("statesMissed", states);
    if (frames > 0) this.counting.count("framesMissed", frames);
  }
}
