import type { Kernel, Schedule } from "../kernel/kernel.js";
import type { Direction, DropReason } from "../kernel/traffic.js";
import { AccessLog } from "./access-log.js";
import type { AirPacket, Cell, CellContext, CellStats, Demand, FlowId, LinkQuality, NodeId, Qos } from "./cell.js";
import { Stations } from "./stations.js";

/** No radio: every packet arrives at once. */
export class IdealCell<P extends AirPacket> implements Cell<P> {
  private readonly stations = new Stations();
  private readonly kernel: Kernel;
  private readonly deliver: Schedule<P>;

  constructor({ kernel, sink }: CellContext<P>) {
    this.kernel = kernel;
    this.deliver = kernel.handler((packet) => sink.done(packet));
  }

  attach(): NodeId {
    return this.stations.add(0);
  }

  link(): LinkQuality {
    return { inRange: true, pathLossDb: 0, modulation: { up: "none", down: "none" } };
  }

  flow(node: NodeId, qos: Qos): FlowId {
    return this.stations.addFlow(node, qos);
  }

  send(flow: FlowId, _: Direction, packet: P): DropReason | undefined {
    const refusal = this.stations.suspension(this.stations.nodeOf(flow));
    if (!refusal) this.deliver(this.kernel.now, packet);
    return refusal;
  }

  suspend(node: NodeId, reason: DropReason): void {
    this.stations.setSuspension(node, reason);
  }

  resume(node: NodeId): void {
    this.stations.setSuspension(node, undefined);
  }

  fade(): void {}

  capacity(): number {
    return Number.POSITIVE_INFINITY;
  }

  demand(): Demand {
    return { uplink: 0, access: 0 };
  }

  stats(): CellStats {
    return { access: new AccessLog().stats(0), utilization: { up: 0, down: 0 }, blocks: { sent: 0, failed: 0 } };
  }
}
