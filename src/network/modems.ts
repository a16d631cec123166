import { Table } from "../kernel/column.js";
import type { Micros } from "../kernel/time.js";
import { BEST_EFFORT, type Demand, type FlowId, type LinkQuality, type Qos, type Site } from "../radio/cell.js";
import type { Packet } from "./packet.js";
import type { Tower } from "./tower.js";

/** The radios of one fleet. Devices are numbered from 0, in the order attached. */
export class Modems {
  private readonly rows = Table.int32(5);
  private readonly towerIndexes = this.rows.column();
  private readonly nodes = this.rows.column();
  private readonly flows = this.rows.column();
  private readonly unpowered = this.rows.column();
  private readonly unlinked = this.rows.column();
  private readonly backgroundFlows = new Map<number, FlowId>();
  private count = 0;

  constructor(private readonly towers: readonly Tower[]) {}

  attach(towerIndex: number, site: Site, qos: Qos): void {
    const device = this.count++;
    this.towerIndexes.set(device, towerIndex);
    const { cell } = this.towerOf(device);
    this.nodes.set(device, cell.attach(site));
    this.flows.set(device, cell.flow(this.nodes.get(device), qos));
  }

  towerOf(device: number): Tower {
    return this.towers[this.towerIndexes.get(device)] as Tower;
  }

  flowOf(device: number): FlowId {
    return this.flows.get(device);
  }

  /** A second, best-effort flow, for a packet that must not take the place of the device's regular ones. */
  backgroundFlowOf(device: number): FlowId {
    const flow =
      this.backgroundFlows.get(device) ?? this.towerOf(device).cell.flow(this.nodes.get(device), BEST_EFFORT);
    this.backgroundFlows.set(device, flow);
    return flow;
  }

  send(device: number, packet: Packet, flow: FlowId = this.flowOf(device)): void {
    packet.flow = flow;
    this.towerOf(device).carry(packet);
  }

  link(device: number): LinkQuality {
    return this.towerOf(device).cell.link(this.nodes.get(device));
  }

  demand(device: number, bytes: number, every: Micros): Demand {
    return this.towerOf(device).cell.demand(this.flowOf(device), bytes, every);
  }

  isLinkUp(device: number): boolean {
    return this.unlinked.get(device) === 0;
  }

  setPower(device: number, on: boolean): void {
    this.unpowered.set(device, on ? 0 : 1);
    this.update(device);
  }

  setLink(device: number, up: boolean): void {
    this.unlinked.set(device, up ? 0 : 1);
    this.update(device);
  }

  private update(device: number): void {
    const { cell } = this.towerOf(device);
    const node = this.nodes.get(device);
    if (this.unpowered.get(device)) cell.suspend(node, "powered-off");
    else if (!this.isLinkUp(device)) cell.suspend(node, "link-down");
    else cell.resume(node);
  }
}
