// The worker that holds the engine, its pacer and the gateway's sockets.

import { Gateway, type Route } from "../gateway/gateway.js";
import type { HostStats } from "../gateway/host.js";
import { roundedMillis } from "../kernel/histogram.js";
import type { EpochMicros, Micros } from "../kernel/time.js";
import { formatDuration } from "../kernel/units.js";
import { deviceIds } from "../protocols/addressing/device-ids.js";
import type { EventPlan } from "../world/event-options.js";
import type { WorldPlan } from "../world/plan.js";
import type { DeviceStatus, Progress } from "../world/results.js";
import { World } from "../world/world.js";
import { type Complaint, Complaints } from "./complaints.js";
import { Pacer, type PacerLimits, wallClock } from "./pacer.js";
import { rehearse } from "./rehearsal.js";
import type { Findings } from "./run.js";
import { notify, serve } from "./threads.js";

export type EngineNotice = { complaint: Complaint } | { ended: true };

export class EngineThread {
  private world!: World;
  private gateway!: Gateway;
  private pacer: Pacer | undefined;
  private duration: Micros = 0;
  private readonly problems: string[] = [];
  private readonly stats: HostStats = {
    written: 0,
    acknowledged: 0,
    lost: 0,
    connectionsOpened: 0,
    connectionsFailed: 0,
  };

  /** Builds the world and opens the shared sockets. */
  async open(plan: WorldPlan, routes: Route[]): Promise<{ warnings: string[]; messagesPerSecond: number }> {
    const complaints = new Complaints((complaint) => notify<EngineNotice>({ complaint }));
    const ids = routes.map((route) => deviceIds(route.ids));
    const complain = (fleet: number, device: number | undefined, problem: string): void =>
      complaints.add(
        `fleet ${routes[fleet]?.name}`,
        problem,
        device === undefined ? undefined : ids[fleet]?.at(device),
      );
    const host = {
      stats: this.stats,
      post: (input: Parameters<World["input"]>[1]): void => {
        this.world.input(this.pacer?.now ?? 0, input);
        this.pacer?.wake();
      },
      wrote: (when: "now" | "next-tick"): void => {
        this.stats.written++;
        this.pacer?.noteWrite(when);
      },
      warn: (fleet: number, problem: string): void => complain(fleet, undefined, problem),
      fail: (problem: string): void => this.end(problem),
    };
    this.gateway = new Gateway(routes, host, complain);
    this.world = new World(plan, this.gateway, true);
    await this.gateway.open();
    rehearse(plan, wallClock());
    return { warnings: this.world.assess(), messagesPerSecond: this.world.messagesPerSecond };
  }

  begin(start: EpochMicros, limits: PacerLimits): void {
    const describeLag = (lag: Micros): string =>
      `the emulator fell ${Math.ceil(roundedMillis(lag))} ms behind the wall clock, past maxLag (${formatDuration(limits.maxLag)}). ` +
      "Lighten the scenario, free the machine, or use `simulate`";
    this.duration = limits.duration;
    this.world.begin(start);
    this.pacer = new Pacer(this.world.kernel, limits, (lag) =>
      this.end(lag === undefined ? undefined : describeLag(lag)),
    );
  }

  progress(): Progress {
    return { ...this.world.progress(), elapsedMs: roundedMillis(Math.max(0, this.pacer?.now ?? 0)) };
  }

  findings(): Findings {
    const host = { ...this.stats, silentConnections: this.world.relay.silentConnections };
    return {
      ...this.world.result(this.duration),
      pacingErrorMs: this.pacer?.error.summary(),
      host,
      problems: [...this.problems],
    };
  }

  /** Resolves with how many devices were struck, once they have been. */
  apply(event: EventPlan): Promise<number> {
    return new Promise((resolve) => {
      this.world.kernel.call(this.pacer?.now ?? 0, () => resolve(this.world.apply(event)));
      this.pacer?.wake();
    });
  }

  device(id: string): DeviceStatus | undefined {
    return this.world.device(id);
  }

  async stop(): Promise<Findings> {
    this.pacer?.stop();
    const { kernel, relay } = this.world;
    // A quiet kernel stands at its last event, but the run has lasted until now.
    kernel.advanceTo(Math.min(this.pacer?.now ?? 0, kernel.nextDeadline() - 1, this.duration - 1));
    this.problems.push(...this.gateway.problems);
    const findings = this.findings();
    const { written } = this.stats;
    relay.shutDown();
    await this.gateway.close();
    return { ...findings, host: findings.host && { ...findings.host, ...this.stats, written } };
  }

  private end(problem: string | undefined): void {
    this.pacer?.stop();
    if (problem !== undefined && !this.problems.includes(problem)) this.problems.push(problem);
    notify<EngineNotice>({ ended: true });
  }
}

serve(new EngineThread());
