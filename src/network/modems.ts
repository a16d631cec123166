import { Table } from "../kernel/column.js";
import type { Micros } from "../kernel/time.js";
import type { Direction, DropReason } from "../kernel/traffic.js";
import { BEST_EFFORT, type Demand, type FlowId, type LinkQuality, type Qos, type Site } from "../radio/cell.js";
import type { RadioUse } from "../radio/iot/usage.js";
import type { Packet } from "./packet.js";
import type { LaneRules } from "./routers/options.js";
import type { FleetTap } from "./tap.js";
import type { Tower } from "./tower.js";

/** The ways in which a link can be cut, as bits. */
const CUT = { none: 0, up: 1, down: 2, both: 3 } as const;
export type Cut = keyof typeof CUT;

/** The radios of one fleet. Devices are numbered from 0, in the order attached. */
export class Modems {
  readonly lostPackets: Partial<Record<DropReason, number>> = {};
  /** Looks on. */
  onPower: ((device: number, on: boolean) => void) | undefined;
  sharesTimeOuts = false;
  private readonly rows = Table.int32(5);
  private readonly towerIndexes = this.rows.column();
  private readonly nodes = this.rows.column();
  private readonly flows = this.rows.column();
  private readonly unpowered = this.rows.column();
  private readonly cuts = this.rows.column();
  private readonly backgroundFlows = new Map<number, FlowId>();
  private count = 0;

  constructor(
    private readonly towers: readonly Tower[],
    readonly tap?: FleetTap,
    private readonly rules?: LaneRules,
  ) {}

  get size(): number {
    return this.count;
  }

  reserve(devices: number): void {
    this.rows.reserve(devices);
  }

  attach(towerIndex: number, site: Site, qos: Qos): void {
    const device = this.count++;
    this.towerIndexes.set(device, towerIndex);
    const tower = this.towerOf(device);
    if (tower.isElsewhere) return;
    this.nodes.set(device, tower.cell.attach(site));
    this.flows.set(device, tower.openFlow(this.nodes.get(device), qos, this.rules));
  }

  openFlow(device: number, qos: Qos): FlowId {
    return this.towerOf(device).openFlow(this.nodes.get(device), qos);
  }

  towerOf(device: number): Tower {
    return this.towers[this.towerIndexes.get(device)] as Tower;
  }

  get areAllHere(): boolean {
    return !this.towers.some(({ isElsewhere }) => isElsewhere);
  }

  /** False for a device that another shard runs. */
  isHere(device: number): boolean {
    return !this.towerOf(device).isElsewhere;
  }

  flowOf(device: number): FlowId {
    return this.flows.get(device);
  }

  /** A second, best-effort flow, for a packet that must not take the place of the device's regular ones. */
  backgroundFlowOf(device: number): FlowId {
    const flow = this.backgroundFlows.get(device) ?? this.openFlow(device, BEST_EFFORT);
    this.backgroundFlows.set(device, flow);
    return flow;
  }

  send(device: number, packet: Packet, flow: FlowId = this.flowOf(device)): void {
    packet.flow = flow;
    packet.losses = this.lostPackets;
    if (this.isCutOneWay(device, packet.direction)) this.towerOf(device).loseSoon(packet);
    else this.towerOf(device).carry(packet);
  }

  /** One direction alone is cut above the radio: its packets vanish, while grants and the other direction go on. */
  isCutOneWay(device: number, direction: Direction): boolean {
    return this.cuts.get(device) === (direction === "up" ? CUT.up : CUT.down);
  }

  link(device: number): LinkQuality {
    return this.towerOf(device).cell.link(this.nodes.get(device));
  }

  demand(device: number, bytes: number, every: Micros, flow: FlowId = this.flowOf(device)): Demand {
    return this.towerOf(device).cell.demand(flow, bytes, every);
  }

  get mayHaveUse(): boolean {
    return this.towers.some(({ cell }) => cell.useOf);
  }

  useOf(device: number): RadioUse | undefined {
    return this.isHere(device) ? this.towerOf(device).cell.useOf?.(this.nodes.get(device)) : undefined;
  }

  /** As far as the device can tell. */
  isLinkUp(device: number): boolean {
    return this.cuts.get(device) !== CUT.both;
  }

  cutOf(device: number): Cut {
    return Object.keys(CUT)[this.cuts.get(device)] as Cut;
  }

  fade(device: number, extraLossDb: number): void {
    this.towerOf(device).cell.fade(this.nodes.get(device), extraLossDb);
  }

  setPower(device: number, on: boolean): void {
    this.unpowered.set(device, on ? 0 : 1);
    this.update(device);
    this.onPower?.(device, on);
  }

  setCut(device: number, cut: Cut): void {
    this.cuts.set(device, CUT[cut]);
    this.update(device);
  }

  private update(device: number): void {
    const { cell, isElsewhere } = this.towerOf(device);
    if (isElsewhere) return;
    const node = this.nodes.get(device);
    if (this.unpowered.get(device)) cell.suspend(node, "powered-off");
    else if (!this.isLinkUp(device)) cell.suspend(node, "link-down");
    else cell.resume(node);
  }
}
