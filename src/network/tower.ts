import type { Kernel, Schedule } from "../kernel/kernel.js";
import type { Random, RandomKey } from "../kernel/random.js";
import type { Micros } from "../kernel/time.js";
import type { DropReason } from "../kernel/traffic.js";
import type { Cell } from "../radio/cell.js";
import { type CellOptions, createCell } from "../radio/registry.js";
import type { Packet } from "./packet.js";

/** A cell and its backhaul: the whole path between a device and the far edge of the modelled network. */
export class Tower {
  readonly cell: Cell<Packet>;
  private readonly losses: Random;
  private readonly reachFarEdgeAt: Schedule<Packet>;
  private readonly reachCellAt: Schedule<Packet>;

  constructor(
    readonly name: string,
    readonly options: CellOptions,
    private readonly kernel: Kernel,
    random: RandomKey,
  ) {
    const sink = { done: (packet: Packet, dropped?: DropReason): void => this.leaveCell(packet, dropped) };
    this.cell = createCell(options, { kernel, random, sink });
    this.losses = random.child("backhaul").stream();
    this.reachFarEdgeAt = kernel.handler((packet) => packet.arrive(), "output");
    this.reachCellAt = kernel.handler((packet) => this.enterCell(packet));
  }

  /** Takes an uplink packet from its device, or a downlink packet from the far edge. */
  carry(packet: Packet): void {
    if (packet.direction === "up") this.enterCell(packet);
    else this.crossBackhaul(packet, this.reachCellAt, 0);
  }

  /** Takes a downlink packet that came up through a base station: this one, or another's backhaul away. */
  turnRound(packet: Packet, from: Tower): void {
    if (from === this) {
      packet.backhaul += this.options.backhaul.turnRound;
      this.reachCellAt(this.kernel.now + this.options.backhaul.turnRound, packet);
    } else if (from.losses.chance(from.options.backhaul.loss)) packet.lose("backhaul-loss");
    else this.crossBackhaul(packet, this.reachCellAt, from.options.backhaul.delay);
  }

  private enterCell(packet: Packet): void {
    const refusal = this.cell.send(packet.flow, packet.direction, packet);
    if (refusal) packet.lose(refusal);
  }

  private leaveCell(packet: Packet, dropped: DropReason | undefined): void {
    if (dropped) packet.lose(dropped);
    else if (packet.direction === "down" || packet.endsAtBaseStation) packet.arrive();
    else this.crossBackhaul(packet, this.reachFarEdgeAt, 0);
  }

  private crossBackhaul(packet: Packet, arriveAt: Schedule<Packet>, extraDelay: Micros): void {
    const { delay, loss } = this.options.backhaul;
    if (this.losses.chance(loss)) {
      packet.lose("backhaul-loss");
      return;
    }
    packet.backhaul += delay + extraDelay;
    arriveAt(this.kernel.now + delay + extraDelay, packet);
  }
}
