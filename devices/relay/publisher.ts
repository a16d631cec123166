import type { EpochMicros, Micros } from "../../src/device/index.js";
import type { Item } from "../../src/protocols/goose/data.js";
import { encodeGoose } from "../../src/protocols/goose/frame.js";
import type { Framing } from "../../src/protocols/goose/framing.js";
import { GOOD_CLOCK } from "../../src/protocols/goose/members.js";
import { MAX_COUNTER, nextCount } from "../../src/protocols/goose/message.js";
import { encodeRoutable } from "../../src/protocols/goose/routable.js";
import { type BlockIdentity, type BlockPlan, timeToLiveMs } from "./blocks.js";
import type { BlockChange } from "./options.js";

/** A state that arrives after this many later ones is not timed. */
const MAX_REMEMBERED_CHANGES = 1024;

/** One control block of one relay: its counters, and its place on the curve. */
export class Publisher {
  stNum = 1;
  nextAt: EpochMicros = 0;
  /** As events have left them. They outlast a reboot. */
  readonly settings: { confRev: number; simulation: boolean; ndsCom: boolean; badMac: boolean };
  private sqNum = 0;
  private spduNumber = 0;
  private step = 0;
  private stamp: EpochMicros = 0;
  private allData: Item[] = [];
  /** True times by stNum, since the stamp in a frame is only as good as the relay's clock. */
  private changes: Map<number, { at: EpochMicros; reached: number[] }> | undefined;

  constructor(
    readonly plan: BlockPlan,
    readonly identity: BlockIdentity,
    readonly subscribers: readonly number[],
  ) {
    this.settings = { confRev: plan.confRev, simulation: plan.simulation, ndsCom: plan.ndsCom, badMac: false };
  }

  /** Starts at the heartbeat, with the counters at their beginning. */
  boot(allData: Item[], stamp: EpochMicros, firstAt: EpochMicros): void {
    this.allData = allData;
    this.stamp = stamp;
    this.stNum = 1;
    this.sqNum = this.spduNumber = 0;
    this.step = this.plan.gaps.length;
    this.nextAt = firstAt;
    this.changes = undefined;
  }

  change(allData: Item[], stamp: EpochMicros, now: EpochMicros): void {
    this.allData = allData;
    this.stamp = stamp;
    this.stNum = nextCount(this.stNum);
    this.sqNum = this.step = 0;
    this.nextAt = now;
    this.changes ??= new Map();
    this.changes.set(this.stNum, { at: now, reached: [] });
    if (this.changes.size > MAX_REMEMBERED_CHANGES) this.changes.delete(this.changes.keys().next().value as number);
  }

  configure({ confRev, simulation, ndsCom, badMac }: BlockChange): void {
    const { settings } = this;
    settings.confRev = confRev ?? settings.confRev;
    settings.simulation = simulation ?? settings.simulation;
    settings.ndsCom = ndsCom ?? settings.ndsCom;
    settings.badMac = badMac ?? settings.badMac;
  }

  /** When a state began, if this subscriber has not had it before. The state that the relay booted in is no event. */
  firstArrival(stNum: number, subscriber: number): EpochMicros | undefined {
    const change = this.changes?.get(stNum);
    if (!change || change.reached.includes(subscriber)) return undefined;
    change.reached.push(subscriber);
    return change.at;
  }

  /** The frame that is due, after which `nextAt` moves on. */
  next(now: EpochMicros, framing: Framing): Buffer {
    const { plan, identity, settings } = this;
    const gap: Micros = plan.gaps[this.step++] ?? plan.heartbeat;
    const frame = {
      destination: identity.destination,
      source: identity.source,
      vlanTag: plan.vlanTag,
      appId: identity.appId,
      gocbRef: identity.gocbRef,
      timeAllowedToLiveMs: timeToLiveMs(plan, gap),
      datSet: identity.datSet,
      goId: identity.goId,
      t: { at: this.stamp, quality: GOOD_CLOCK },
      stNum: this.stNum,
      sqNum: this.sqNum,
      simulation: settings.simulation,
      confRev: settings.confRev,
      ndsCom: settings.ndsCom,
      allData: this.allData,
    };
    this.sqNum = nextCount(this.sqNum);
    this.nextAt = now + gap;
    if (framing.kind === "ethernet") return encodeGoose(frame);
    const datagram = encodeRoutable(frame, { spduNumber: this.spduNumber, keyId: framing.keyId }, framing.key);
    this.spduNumber = this.spduNumber === MAX_COUNTER ? 0 : this.spduNumber + 1;
    if (settings.badMac && framing.key)
      datagram.writeUInt8(datagram.readUInt8(datagram.length - 1) ^ 1, datagram.length - 1);
    return datagram;
  }
}
