import type { Micros } from "../../kernel/time.js";
import type { DropReason } from "../../kernel/traffic.js";
import type { AirPacket, FlowId } from "../cell.js";
import { LinkQueue, type Piece, type QueueRules } from "../link-queue.js";
import type { Rate } from "./link.js";
import { Claimant } from "./proportional-fair.js";
import { FIRST_ORDINARY_PRIORITY } from "./qci.js";

/** A lane's bearers form a chain, in order of QCI priority. Nearly always it has one link. */
class Bearer<P extends AirPacket> extends LinkQueue<P> {
  constructor(
    rules: QueueRules<P>,
    readonly flow: FlowId,
    readonly priority: number,
    public next: Bearer<P> | undefined,
  ) {
    super(rules);
  }
}

/** One direction of one device: its bearers, and what the scheduler believes that they hold. */
export class Lane<P extends AirPacket> extends Claimant {
  /** False until the device is connected, and again once it has left. */
  open = false;
  /** Bytes granted so far, and how far the scheduler knows that it must go. It never sees the true uplink queue. */
  grantedBytes = 0;
  wantedBytes = 0;
  lastBlockAt: Micros = 0;
  private first: Bearer<P> | undefined = undefined;

  constructor(public rate: Rate) {
    super(rate.bitsPerPrb);
  }

  /** Blocks already granted keep their size. */
  changeRate(rate: Rate): void {
    this.rate = rate;
    this.bitsPerPrb = rate.bitsPerPrb;
  }

  get backlogBytes(): number {
    return this.open ? this.wantedBytes - this.grantedBytes : 0;
  }

  get unsentBytes(): number {
    let bytes = 0;
    for (let bearer = this.first; bearer; bearer = bearer.next) bytes += bearer.unsentBytes;
    return bytes;
  }

  get isEmpty(): boolean {
    for (let bearer = this.first; bearer; bearer = bearer.next) if (!bearer.isEmpty) return false;
    return true;
  }

  /** Returns false when the bearer's queue is full. */
  push(rules: QueueRules<P>, flow: FlowId, priority: number, packet: P): boolean {
    let before: Bearer<P> | undefined;
    for (let bearer = this.first; bearer && bearer.priority <= priority; bearer = bearer.next) {
      if (bearer.flow === flow) return bearer.push(packet);
      before = bearer;
    }
    const bearer = new Bearer(rules, flow, priority, before ? before.next : this.first);
    if (before) before.next = bearer;
    else this.first = bearer;
    this.urgent ||= priority < FIRST_ORDINARY_PRIORITY;
    return bearer.push(packet);
  }

  /** Fills a block from the bearers in order of priority. */
  cut(bytes: number, sentAt: Micros, dueAt: Micros): Piece<P> | undefined {
    let pieces: Piece<P> | undefined;
    let room = bytes;
    for (let bearer = this.first; bearer; bearer = bearer.next) {
      const piece = bearer.cut(room, sentAt, dueAt);
      if (!piece) continue;
      piece.next = pieces;
      pieces = piece;
      room -= piece.bytes;
    }
    return pieces;
  }

  markAccessEnd(time: Micros): void {
    for (let bearer = this.first; bearer; bearer = bearer.next) bearer.accessEndedAt = time;
  }

  close(reason: DropReason): void {
    this.open = false;
    for (let bearer = this.first; bearer; bearer = bearer.next) bearer.flush(reason);
  }
}
