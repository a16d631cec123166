import type { Micros } from "../../kernel/time.js";
import type { DropReason } from "../../kernel/traffic.js";
import type { AirPacket, FlowId } from "../cell.js";
import { LinkQueue, type Piece, type QueueRules } from "../link-queue.js";
import type { Rate } from "./link.js";
import { Claimant } from "./proportional-fair.js";
import { FIRST_ORDINARY_PRIORITY } from "./qci.js";

class Bearer<P extends AirPacket> extends LinkQueue<P> {
  constructor(
    rules: QueueRules<P>,
    readonly flow: FlowId,
    readonly priority: number,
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
  /** In order of QCI priority. */
  private bearers: Bearer<P>[] = [];

  constructor(readonly rate: Rate) {
    super(rate.bitsPerPrb);
  }

  get backlogBytes(): number {
    return this.open ? this.wantedBytes - this.grantedBytes : 0;
  }

  get unsentBytes(): number {
    let bytes = 0;
    for (const bearer of this.bearers) bytes += bearer.unsentBytes;
    return bytes;
  }

  get isEmpty(): boolean {
    for (const bearer of this.bearers) if (!bearer.isEmpty) return false;
    return true;
  }

  /** Returns false when the bearer's queue is full. */
  push(rules: QueueRules<P>, flow: FlowId, priority: number, packet: P): boolean {
    for (const bearer of this.bearers) if (bearer.flow === flow) return bearer.push(packet);
    const bearer = new Bearer(rules, flow, priority);
    this.bearers =
      this.bearers.length === 0 ? [bearer] : [...this.bearers, bearer].sort((a, b) => a.priority - b.priority);
    this.urgent ||= priority < FIRST_ORDINARY_PRIORITY;
    return bearer.push(packet);
  }

  /** Fills a block from the bearers in order of priority. */
  cut(bytes: number, sentAt: Micros, dueAt: Micros): Piece<P>[] {
    const pieces: Piece<P>[] = [];
    let room = bytes;
    for (const bearer of this.bearers) {
      const piece = bearer.cut(room, sentAt, dueAt);
      if (!piece) continue;
      pieces.push(piece);
      room -= piece.bytes;
    }
    return pieces;
  }

  markAccessEnd(time: Micros): void {
    for (const bearer of this.bearers) bearer.accessEndedAt = time;
  }

  close(reason: DropReason): void {
    this.open = false;
    for (const bearer of this.bearers) bearer.flush(reason);
  }
}
