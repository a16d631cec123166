import type { Kernel, Schedule } from "../kernel/kernel.js";
import type { Random, RandomKey } from "../kernel/random.js";
import { type Micros, SECOND } from "../kernel/time.js";
import type { Direction } from "../kernel/traffic.js";
import { BEST_EFFORT, type FlowId, type NodeId } from "../radio/cell.js";
import { MTU_BYTES, Packet } from "./packet.js";
import type { Tower } from "./tower.js";

/** Other users' traffic. It goes no further than the base station, and is in no ledger. */
class BackgroundPacket extends Packet {
  override get endsAtBaseStation(): boolean {
    return true;
  }

  arrive(): void {}

  lose(): void {}
}

export interface Congestion {
  /** What is offered, as a share of what the cell can carry. */
  load: number;
  direction: Direction | "both";
  users: number;
  qci: number;
}

interface Source {
  flow: FlowId;
  direction: Direction;
  meanGap: Micros;
  spell: { isOver: boolean };
}

/** Fills a cell with other users, who send full-sized packets as Poisson streams, and compete as any station does. */
export class BackgroundLoad {
  /** Made as they are first needed, and used again by later spells. */
  private readonly users: { node: NodeId; flows: Map<number, FlowId> }[] = [];
  private readonly random: Random;
  private readonly sendAt: Schedule<Source>;

  constructor(
    private readonly kernel: Kernel,
    private readonly tower: Tower,
    key: RandomKey,
  ) {
    this.random = key.stream();
    this.sendAt = kernel.handler((source) => {
      if (source.spell.isOver) return;
      tower.cell.send(source.flow, source.direction, new BackgroundPacket(source.direction, MTU_BYTES));
      this.scheduleNext(source);
    });
  }

  /** Returns the function that stops it. */
  start({ load, direction, users, qci }: Congestion): () => void {
    const { cell, options } = this.tower;
    while (this.users.length < users) {
      const distanceMetres = options.radius * Math.sqrt(this.random.next());
      this.users.push({ node: cell.attach({ distanceMetres, shadowingSigmas: 0 }), flows: new Map() });
    }
    const spell = { isOver: false };
    const inRange = this.users.slice(0, users).filter(({ node }) => cell.link(node).inRange);
    for (const { node, flows } of inRange) {
      const flow = flows.get(qci) ?? cell.flow(node, { ...BEST_EFFORT, qci });
      flows.set(qci, flow);
      for (const way of direction === "both" ? (["up", "down"] as const) : [direction]) {
        const bytesPerSecond = (load * cell.capacity(node, way)) / inRange.length;
        if (bytesPerSecond > 0 && Number.isFinite(bytesPerSecond))
          this.scheduleNext({ flow, direction: way, meanGap: (MTU_BYTES * SECOND) / bytesPerSecond, spell });
      }
    }
    return () => {
      spell.isOver = true;
    };
  }

  private scheduleNext(source: Source): void {
    this.sendAt(this.kernel.now + Math.ceil(this.random.exponential(source.meanGap)), source);
  }
}
