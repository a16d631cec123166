import { DelayHistogram, type DelayPart, type DelaySummary, roundedMillis } from "../kernel/histogram.js";
import type { Kernel } from "../kernel/kernel.js";
import { RandomKey } from "../kernel/random.js";
import { INTERVAL_RUNS, Seen } from "../kernel/seen.js";
import { Slots } from "../kernel/slots.js";
import type { Micros } from "../kernel/time.js";
import {
  type Direction,
  type DropReason,
  GATEWAY_STAGES,
  type GatewayStage,
  STAGES,
  type Stage,
  type StageTimes,
} from "../kernel/traffic.js";
import type { AnswerKey, KeyedReading, ReadingFate, Unsent } from "./answer-key.js";
import type { SessionKey } from "./charging-result.js";
import { Digest } from "./digest.js";
import type { Requirement } from "./reliability/options.js";
import { type Reliability, Scorecard, type ScorePart } from "./reliability/scorecard.js";
import type { Tracer } from "./tracer.js";

/** One fleet's messages in one direction. `sent = delivered + pending + Σ dropped`. */
export interface Tally {
  sent: number;
  delivered: number;
  /** Delivered within the fleet's deadline. */
  onTime: number;
  pending: number;
  /** Pending, and already past the deadline. */
  overdue: number;
  dropped: Partial<Record<DropReason, number>>;
  latencyMs: DelaySummary;
  /** The mean latency, split by where it was spent. */
  stagesMs: StageTimes;
  /** Once a message can be judged. */
  reliability?: Reliability;
}

/** What the tallies of a fleet's parts need beside them, in order to be joined. */
export interface TallyPart {
  latency: DelayPart;
  spent: Record<Stage, Micros>;
  score: ScorePart;
}

export type Counts = Record<"sent" | "delivered" | "dropped", number>;

/** What became of the readings that a fleet measured, sent or not. */
export interface ReadingTally {
  measured: number;
  delivered: number;
  /** Sent, and not yet past the deadline. */
  underWay: number;
}

/** Where the copy that completed a message spent its time. Whatever is left over was queueing in the sender. */
export interface Journey extends Readonly<Record<Exclude<Stage, "queueing">, Micros>> {
  /** Only if it passed a gateway. */
  readonly detour?: Readonly<Record<GatewayStage, Micros>> | undefined;
}

/** Digest keys depend on names alone: the seed shows only through what happens. */
const DIGEST_ROOT = RandomKey.fromSeed(0);
const DELIVERED = DIGEST_ROOT.child("delivered").low;
const PENDING = DIGEST_ROOT.child("pending").low;

/**
 * One application message. Whoever keeps a copy or may retry it holds it; the opener holds it first.
 * It is delivered by its first whole copy, and dropped when the last holder lets go before that.
 */
export class Message {
  /** For `Account` alone. */
  slot = 0;
  /** What it is and its payload's size, for its trace. */
  kind = "";
  bytes = 0;
  /** The meter readings in it, which share its fate. */
  carries: readonly KeyedReading[] | undefined = undefined;
  onDelivered: (() => void) | undefined = undefined;
  private holders = 1;
  /** Copies that were given to the host and are not known to be lost there. */
  private copiesOnHost = 0;
  private isLostOnHost = false;
  private settled = false;
  private reason: DropReason = "connection-lost";

  constructor(
    private readonly account: Account,
    readonly device: number,
    readonly sequence: number,
    readonly sentAt: Micros,
    readonly isReading: boolean,
  ) {}

  /** `payload` is its size, where its bytes are not at hand. */
  labelled(kind: string, payload: Buffer | number): this {
    this.kind = kind;
    this.bytes = typeof payload === "number" ? payload : payload.length;
    if (typeof payload !== "number") this.account.tracer?.opened?.(this.account.direction, this, payload);
    return this;
  }

  /** Adds a line to its story, if its device is traced. */
  note(text: string): void {
    this.account.tracer?.noteOn(this.account.direction, this, text);
  }

  /** The peer's answer to it has reached its device. */
  answered(): void {
    this.account.answered(this.sentAt);
  }

  hold(): this {
    this.holders++;
    return this;
  }

  /** Lets go. The last reason given is the one that counts, if the message ends up dropped. */
  release(reason?: DropReason): void {
    if (reason !== undefined) this.reason = reason;
    if (--this.holders > 0 || this.settled) return;
    this.settled = true;
    this.account.recordDrop(this, this.reason);
  }

  deliver(journey: Journey): void {
    if (this.settled) return;
    this.settled = true;
    this.account.recordDelivery(this, journey);
    this.onDelivered?.();
  }

  /** A copy that has been delivered goes on to the host. Returns itself if the answer key must hear of that copy's loss. */
  toHost(): this | undefined {
    if (!this.carries) return undefined;
    this.copiesOnHost++;
    if (this.isLostOnHost) this.account.keyFate(this, "delivered");
    this.isLostOnHost = false;
    return this;
  }

  /** Tells only the answer key, and so may be called from outside the engine at any time. */
  loseOnHost(): void {
    if (this.copiesOnHost === 0 || --this.copiesOnHost > 0) return;
    this.isLostOnHost = true;
    this.account.keyFate(this, "lost-on-host");
  }
}

/** The ledger's page for one fleet and direction. */
export class Account {
  readonly latency = new DelayHistogram();
  readonly dropped: Partial<Record<DropReason, number>> = {};
  /** Summed over the messages delivered. */
  readonly spent = { queueing: 0, access: 0, grant: 0, air: 0, retransmission: 0, backhaul: 0, peer: 0 };
  /** The same, once a message has passed a gateway. */
  spentAtGateways: Record<GatewayStage, Micros> | undefined;
  readonly scorecard: Scorecard;
  readonly deadline: Micros;
  onTime = 0;
  tracer: Tracer | undefined;
  answerKey: AnswerKey | undefined;
  sessionKey: SessionKey | undefined;
  /** A meter's interval may arrive more than once: pushed, repeated, and read from its profile. */
  private readonly intervalsDelivered = new Seen(INTERVAL_RUNS);
  private readonly pending = new Slots<Message>();
  private sent = 0;
  private readingsDelivered = 0;

  constructor(
    private readonly kernel: Kernel,
    private readonly digest: Digest,
    private readonly key: RandomKey,
    requirement: Requirement,
    readonly direction: Direction,
  ) {
    this.scorecard = new Scorecard(requirement);
    this.deadline = requirement.deadline;
  }

  reserve(devices: number): void {
    this.scorecard.sequences.reserve(devices);
    this.intervalsDelivered.reserve(devices);
  }

  /** `sentAt` may lie in the past, for a message that its device had to store. */
  open(device: number, sentAt: Micros = this.kernel.now, isReading = false): Message {
    const message = new Message(this, device, this.scorecard.sequences.add(device, 1), sentAt, isReading);
    if (isReading) this.scorecard.snapshots?.sent(sentAt, this.kernel.now);
    message.slot = this.pending.add(message);
    this.sent++;
    return message;
  }

  answered(sentAt: Micros): void {
    this.scorecard.roundTrips.record(this.kernel.now - sentAt);
  }

  /** For `Message` alone. */
  recordDelivery(message: Message, journey: Journey): void {
    const latency = this.kernel.now - message.sentAt;
    this.settle(message, DELIVERED);
    this.tracer?.fate(this.direction, message, "delivered", journey);
    this.latency.record(latency);
    this.scorecard.score(message, latency);
    if (latency <= this.deadline) this.onTime++;
    if (message.carries) this.deliverReadings(message.device, message.carries);
    else if (message.isReading) this.readingsDelivered++;
    const { spent } = this;
    const { access, grant, air, retransmission, backhaul, peer } = journey;
    spent.access += access;
    spent.grant += grant;
    spent.air += air;
    spent.retransmission += retransmission;
    spent.backhaul += backhaul;
    spent.peer += peer;
    spent.queueing += latency - access - grant - air - retransmission - backhaul - peer;
    if (!journey.detour) return;
    this.spentAtGateways ??= { local: 0, forwarding: 0, aggregation: 0 };
    for (const stage of GATEWAY_STAGES) {
      this.spentAtGateways[stage] += journey.detour[stage];
      spent.queueing -= journey.detour[stage];
    }
  }

  /** For `Message` alone. */
  recordDrop(message: Message, reason: DropReason): void {
    this.settle(message, DIGEST_ROOT.child(reason).low);
    this.tracer?.fate(this.direction, message, reason);
    this.scorecard.score(message, undefined);
    this.keyFate(message, reason);
    this.dropped[reason] = (this.dropped[reason] ?? 0) + 1;
  }

  /** Gives the answer key a fate for each reading that a message carries. */
  keyFate({ device, carries }: Message, fate: ReadingFate): void {
    if (carries && this.answerKey) for (const reading of carries) this.answerKey.fate(device, reading, fate);
  }

  /** Of readings that have not left their meter, unless by another way. */
  keyUnsent(device: number, readings: Iterable<KeyedReading>, why: Unsent | "pending"): void {
    if (!this.answerKey) return;
    for (const reading of readings) if (!this.hasArrived(device, reading)) this.answerKey.fate(device, reading, why);
  }

  counts(): Counts {
    const delivered = this.latency.count;
    return { sent: this.sent, delivered, dropped: this.sent - delivered - this.pending.size };
  }

  /** Scoring fits a curve, which takes longer than all the rest. */
  tally(isScored = true): Tally {
    const delivered = this.latency.count;
    const totals = [
      ...STAGES.map((stage) => [stage, this.spent[stage]] as const),
      ...Object.entries(this.spentAtGateways ?? {}),
    ];
    const means = totals.map(([stage, total]) => [stage, roundedMillis(total / Math.max(1, delivered))]);
    const reliability = isScored && this.scorecard.result(this.pending, this.kernel.now);
    return {
      sent: this.sent,
      delivered,
      onTime: this.onTime,
      pending: this.pending.size,
      overdue: this.countPending((message) => this.isOverdue(message)),
      dropped: { ...this.dropped },
      latencyMs: this.latency.summary(),
      stagesMs: Object.fromEntries(means) as StageTimes,
      ...(reliability && { reliability }),
    };
  }

  part(): TallyPart {
    const score = this.scorecard.part(this.pending, this.kernel.now);
    return { latency: this.latency.part(), spent: { ...this.spent }, score };
  }

  readings(measured: number): ReadingTally {
    const isAwaited = ({ isReading, device, carries }: Message): boolean =>
      isReading && !carries?.some((reading) => this.hasArrived(device, reading));
    const underWay = this.countPending((message) => isAwaited(message) && !this.isOverdue(message));
    return { measured, delivered: this.readingsDelivered, underWay };
  }

  /** How long each pending message has been on its way. */
  *ages(): Generator<Micros> {
    for (const { sentAt } of this.pending) yield this.kernel.now - sentAt;
  }

  /** At the end of a run. */
  tracePending(): void {
    for (const message of this.pending) {
      this.tracer?.fate(this.direction, message, "pending");
      this.keyFate(message, "pending");
    }
  }

  addPendingTo(digest: Digest): void {
    for (const { device, sequence, sentAt } of this.pending) digest.add(this.key, device, sequence, PENDING, sentAt, 0);
  }

  private deliverReadings(device: number, readings: readonly KeyedReading[]): void {
    for (const reading of readings) {
      const { interval } = reading;
      if (interval !== undefined && this.intervalsDelivered.add(device, interval)) this.readingsDelivered++;
      this.answerKey?.fate(device, reading, "delivered");
    }
  }

  private hasArrived(device: number, { interval }: KeyedReading): boolean {
    return interval !== undefined && this.intervalsDelivered.has(device, interval);
  }

  private isOverdue(message: Message): boolean {
    return this.kernel.now - message.sentAt > this.deadline;
  }

  private countPending(matches: (message: Message) => boolean): number {
    let count = 0;
    for (const message of this.pending) if (matches(message)) count++;
    return count;
  }

  private settle(message: Message, fate: number): void {
    this.pending.take(message.slot);
    this.digest.add(this.key, message.device, message.sequence, fate, message.sentAt, this.kernel.now);
  }
}

/** The ground truth of a run: every message has exactly one fate. */
export class Ledger {
  private readonly settled = new Digest();
  private readonly accounts: Account[] = [];

  constructor(private readonly kernel: Kernel) {}

  account(fleet: string, direction: Direction, requirement: Requirement): Account {
    const key = DIGEST_ROOT.child(fleet).child(direction);
    const account = new Account(this.kernel, this.settled, key, requirement, direction);
    this.accounts.push(account);
    return account;
  }

  totals(): Counts {
    const counts = this.accounts.map((account) => account.counts());
    const sum = (key: keyof Counts): number => counts.reduce((total, account) => total + account[key], 0);
    return { sent: sum("sent"), delivered: sum("delivered"), dropped: sum("dropped") };
  }

  /** Of every message's fate and time, the pending ones included. */
  digest(): string {
    const whole = this.settled.copy();
    for (const account of this.accounts) account.addPendingTo(whole);
    return whole.hex();
  }
}

export const totalDropped = ({ dropped }: Pick<Tally, "dropped">): number =>
  Object.values(dropped).reduce((sum, n) => sum + n, 0);
