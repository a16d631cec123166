import { Fifo } from "../../kernel/fifo.js";
import type { Direction } from "../../kernel/traffic.js";
import { type AirPacket, SERVICES } from "../cell.js";
import type { Piece } from "../link-queue.js";
import type { Request } from "./contention.js";
import { type FrameLayout, MAP_ENTRY_UNITS, UNITS_PER_SLOT } from "./frame.js";
import type { ServiceFlow } from "./service-flow.js";

/** One flow's allocation in one subframe. */
export class Burst<P extends AirPacket> {
  piece: Piece<P> | undefined = undefined;
  transmissions = 0;
  readonly bytes: number;

  constructor(
    readonly flow: ServiceFlow<P>,
    readonly direction: Direction,
    readonly slots: number,
    readonly standing: boolean,
  ) {
    this.bytes = slots * flow.link[direction].bytesPerSlot;
  }
}

/** A slot for a request header: a poll of a flow, or the answer to a CDMA code sent in frame `sentIn`. */
export interface Poll<P extends AirPacket> {
  flow: ServiceFlow<P>;
  answers?: { request: Request<ServiceFlow<P>>; sentIn: number };
}

/** What one frame's DL-MAP and UL-MAP say. */
export class FrameMap<P extends AirPacket> {
  readonly bursts: Record<Direction, Burst<P>[]> = { up: [], down: [] };
  readonly polls: Poll<P>[] = [];
  uplinkSlots: number;
  downlinkUnits: number;

  constructor(
    readonly frame: number,
    layout: FrameLayout,
  ) {
    this.uplinkSlots = layout.uplinkSlots;
    this.downlinkUnits = layout.downlinkUnits;
  }

  /** The largest burst that still fits, with its MAP entry. */
  freeSlots(direction: Direction): number {
    const units = this.downlinkUnits - MAP_ENTRY_UNITS[direction];
    if (units < 0) return 0;
    return direction === "up" ? this.uplinkSlots : Math.floor(units / UNITS_PER_SLOT);
  }

  charge(direction: Direction, slots: number): void {
    this.downlinkUnits -= MAP_ENTRY_UNITS[direction];
    if (direction === "up") this.uplinkSlots -= slots;
    else this.downlinkUnits -= slots * UNITS_PER_SLOT;
  }

  add(burst: Burst<P>): void {
    this.charge(burst.direction, burst.slots);
    this.bursts[burst.direction].push(burst);
  }
}

type Line<P extends AirPacket> = Fifo<ServiceFlow<P>>;
const linesByService = <P extends AirPacket>(): Line<P>[] => SERVICES.map(() => new Fifo());

/**
 * Strict priority, and round robin within a class. The uplink goes to HARQ repeats, then standing grants (UGS, ertPS),
 * polls and CDMA allocations, and requests by service. The downlink takes what the MAPs leave, in the same order.
 */
export class PriorityScheduler<P extends AirPacket> {
  private readonly repeats: Record<Direction, Fifo<Burst<P>>> = { up: new Fifo(), down: new Fifo() };
  private readonly polls = new Fifo<Poll<P>>();
  private readonly lines = { standing: linesByService<P>(), up: linesByService<P>(), down: linesByService<P>() };
  /** Entries in all of the above. */
  private waiting = 0;

  constructor(private readonly isAwaited: (poll: Poll<P>, frame: number) => boolean) {}

  get isIdle(): boolean {
    return this.waiting === 0;
  }

  repeat(burst: Burst<P>): void {
    this.repeats[burst.direction].push(burst);
    this.waiting++;
  }

  poll(poll: Poll<P>): void {
    this.polls.push(poll);
    this.waiting++;
  }

  /** The flow has a standing grant due, an uplink request, or downlink data. */
  offer(flow: ServiceFlow<P>, line: "standing" | Direction): void {
    if (flow.inLine[line]) return;
    flow.inLine[line] = true;
    this.lines[line][flow.rank]?.push(flow);
    this.waiting++;
  }

  fill(map: FrameMap<P>): void {
    this.grantRepeats(map, "up");
    this.serve(map, "standing");
    this.grantPolls(map);
    this.serve(map, "up");
    this.grantRepeats(map, "down");
    this.serve(map, "down");
  }

  private grantRepeats(map: FrameMap<P>, direction: Direction): void {
    const repeats = this.repeats[direction];
    for (let burst = repeats.peek(); burst && burst.slots <= map.freeSlots(direction); burst = repeats.peek()) {
      repeats.shift();
      this.waiting--;
      if (burst.flow.alive) map.add(burst);
    }
  }

  private grantPolls(map: FrameMap<P>): void {
    for (let poll = this.polls.peek(); poll && map.freeSlots("up") > 0; poll = this.polls.peek()) {
      this.polls.shift();
      this.waiting--;
      if (!this.isAwaited(poll, map.frame)) continue;
      // A request header fits one slot at any modulation.
      map.charge("up", 1);
      map.polls.push(poll);
    }
  }

  private serve(map: FrameMap<P>, kind: "standing" | Direction): void {
    const direction = kind === "down" ? "down" : "up";
    for (const line of this.lines[kind]) {
      for (let turns = line.length; turns > 0 && map.freeSlots(direction) > 0; turns--) {
        const flow = line.shift() as ServiceFlow<P>;
        flow.inLine[kind] = false;
        this.waiting--;
        if (flow.alive && this.grant(map, flow, kind)) this.offer(flow, kind);
      }
    }
  }

  /** Grants as much as fits. Returns whether the flow needs more. */
  private grant(map: FrameMap<P>, flow: ServiceFlow<P>, kind: "standing" | Direction): boolean {
    const direction = kind === "down" ? "down" : "up";
    const { bytesPerSlot } = flow.link[direction];
    const wanted = kind === "down" ? flow.down.unsentBytes : kind === "up" ? flow.requestedBytes : flow.standingBytes;
    const powerLimit = direction === "up" ? flow.link.maxUplinkSlots - flow.grantedBytes / bytesPerSlot : Infinity;
    const slots = Math.min(Math.ceil(wanted / bytesPerSlot), map.freeSlots(direction), Math.floor(powerLimit));
    if (slots <= 0) return wanted > 0;

    const burst = new Burst(flow, direction, slots, kind === "standing");
    map.add(burst);
    const left = Math.max(0, wanted - burst.bytes);
    if (kind === "standing") flow.standingBytes = left;
    if (kind === "up") flow.requestedBytes = left;
    if (direction === "up") flow.grantedBytes += burst.bytes;
    return left > 0;
  }
}
