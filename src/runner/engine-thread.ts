// The worker that holds the engine, its pacer and the gateway's sockets.

import type { Input } from "../bridge/outside.js";
import { Gateway, type OpenPorts, type Route } from "../gateway/gateway.js";
import type { GatewayHost, HostStats } from "../gateway/host.js";
import { DelayHistogram, roundedMillis } from "../kernel/histogram.js";
import { type EpochMicros, MILLISECOND, type Micros, NEVER } from "../kernel/time.js";
import { formatDuration } from "../kernel/units.js";
import type { Verdict } from "../ledger/expectation.js";

import { formatPeer } from "../protocols/addressing/peers.js";
import { loadDevice, MODULE_PATH } from "../scenario/device-module.js";
import { readPemFile } from "../scenario/text-file.js";
import { type JournalHeader, JournalWriter } from "../store/journal.js";
import type { WorldPlan } from "../world/plan.js";
import type { DeviceStatus, Progress, TimelineRow } from "../world/results.js";
import type { SlidingWindow } from "../world/watch/window.js";
import { World } from "../world/world.js";
import { type Complaint, Complaints } from "./complaints.js";
import { type Command, type Entry, Inbox } from "./inbox.js";
import { type Gathered, Observers, type Observing } from "./observers.js";
import { Pacer, type PacerLimits } from "./pacer.js";
import { wakePromptly } from "./priorities.js";
import { type Encore, rehearse } from "./rehearsal.js";
import { Resigner } from "./resigner.js";
import { findingsOf } from "./run.js";
import type { ShardFindings } from "./shards/join-findings.js";
import { notify, serve } from "./threads.js";
import { EngineView, type Question } from "./view/engine-view.js";
import { wallClock } from "./wall-clock.js";

/** While a run is paused. Past this, datagrams and commands are not kept for its start. */
const MAX_EARLY_INPUTS = 10_000;
/** By the wall clock: how long every thread has to hear of an event. */
const EVENT_LEAD: Micros = 50 * MILLISECOND;
/** For the compiler and the collector to finish what the rehearsal has set off. */
const QUIET_BEFORE_START: Micros = 100 * MILLISECOND;
/** A shard that is further behind the others at the end stops short of them. */
const MAX_EVENTS_AT_END = 1_000_000;

export type EngineNotice = { complaint: Complaint } | { timeline: TimelineRow[] } | { ended: "early" | "on-time" };

export interface EngineSetUp {
  plan: WorldPlan;
  routes: Route[];
  observing: Observing;
  speed: number;
  /** The folder for the journal, if there is to be one. */
  recordIn: string | undefined;
}

export class EngineThread {
  private world!: World;
  private gateway!: Gateway;
  private inbox!: Inbox;
  private observers!: Observers;
  private view!: EngineView;
  private routes: Route[] = [];
  private journal: JournalWriter | undefined;
  private resigner!: Resigner;
  private encore!: Encore;
  private pacer: Pacer | undefined;
  private duration: Micros = 0;
  private earlyInputs = 0;
  private isShard = false;
  private readonly pacingErrors = new DelayHistogram();
  private readonly windows = new Map<number, SlidingWindow>();
  private readonly problems: string[] = [];
  private readonly stats: HostStats = {
    written: 0,
    acknowledged: 0,
    lost: 0,
    connectionsOpened: 0,
    connectionsFailed: 0,
  };

  /** Builds the world and opens the shared sockets. */
  async open(setUp: EngineSetUp): Promise<{ warnings: string[]; messagesPerSecond: number; ports: OpenPorts }> {
    const { plan, routes, observing, speed, recordIn } = setUp;
    for (const { device } of plan.fleets) if (MODULE_PATH.test(device)) await loadDevice(device);
    // Before the world is built, so that its objects have the shapes that the compiled code expects.
    this.encore = rehearse(plan, wallClock());
    this.routes = routes;
    this.isShard = plan.shard !== undefined;
    this.journal = recordIn === undefined ? undefined : new JournalWriter(recordIn);
    this.resigner = new Resigner(plan.fleets);
    this.observers = new Observers(observing, (timeline) => notify<EngineNotice>({ timeline }));
    this.gateway = new Gateway(routes, this.gatewayHost(), readPemFile);
    this.world = new World(plan, this.gateway, true, {
      ...this.observers.onlookers,
      lateness: { errors: this.pacingErrors, speed },
      onAbort: () => this.end(),
    });
    this.inbox = new Inbox(this.world, this.journal && ((at, entry) => this.record(at, entry)));
    const now = (): Micros => Math.max(0, this.pacer?.now ?? 0);
    this.view = new EngineView({ world: this.world, plan, pacingErrors: this.pacingErrors, now });
    const ports = await this.gateway.open();
    await wakePromptly();
    return {
      warnings: plan.shard ? [] : this.world.assess(),
      messagesPerSecond: speed * this.world.messagesPerSecond,
      ports,
    };
  }

  begin(start: EpochMicros, limits: PacerLimits, header: Omit<JournalHeader, "format">): void {
    const describeLag = (lag: Micros): string =>
      `the emulator fell ${Math.ceil(roundedMillis(lag))} ms behind the wall clock, past maxLag (${formatDuration(limits.maxLag)}). ` +
      `${limits.speed > 1 ? "Lower --speed, lighten" : "Lighten"} the scenario, free the machine, or use \`simulate\``;
    this.duration = limits.duration;
    this.journal?.begin(header);
    this.observers.begin(start);
    this.world.begin(start);
    this.pacer = new Pacer(
      this.world.kernel,
      limits,
      this.pacingErrors,
      (lag) => (lag === undefined ? notify<EngineNotice>({ ended: "on-time" }) : this.end(describeLag(lag))),
      (now) => this.gateway.writeDue(now),
    );
    // Building the real world has undone some of what was compiled.
    void this.encore(limits.origin - QUIET_BEFORE_START);
  }

  /** `at` is the wall clock's. */
  setPaused(isPaused: boolean, at: EpochMicros): void {
    this.pacer?.clock[isPaused ? "pause" : "resume"](at);
    this.pacer?.wake();
  }

  liftDuration(): void {
    this.duration = NEVER;
    this.pacer?.liftDuration();
  }

  look(question: Question): Promise<unknown> {
    return this.view.answer(question);
  }

  progress(): Progress {
    return { ...this.world.progress(), elapsedMs: roundedMillis(Math.max(0, this.pacer?.now ?? 0)) };
  }

  /** Puts on disk what it can, and returns what is not its own to write. */
  flush(): Gathered {
    this.journal?.flush();
    return this.observers.flush();
  }

  findings(): ShardFindings {
    const host = { ...this.stats, silentConnections: this.world.relay.silentConnections };
    const pacingErrorMs = this.pacingErrors.summary();
    const forJoining = { parts: this.world.parts(), pacingErrors: this.isShard ? this.pacingErrors.part() : undefined };
    return {
      ...findingsOf(this.world, this.duration),
      ...forJoining,
      pacingErrorMs,
      host,
      problems: [...this.problems],
    };
  }

  /** A time that no shard will have passed when it hears of it. */
  soon(moreLead: Micros): Micros {
    const clock = this.pacer?.clock;
    if (!clock) return 0;
    return Math.max(0, clock.now + (clock.isPaused ? 1 : Math.ceil((EVENT_LEAD + moreLead) * clock.speed)));
  }

  /** Resolves with how many devices were struck, once they have been. */
  apply(command: Omit<Command, "type" | "done">, notBefore: Micros | undefined): Promise<number> {
    return new Promise((done) => {
      if (this.pacer) this.post({ type: "event", ...command, done }, notBefore);
      else this.inbox.enter({ type: "event", ...command, done });
      this.pacer?.clock.step(notBefore);
    });
  }

  sizeAfterAdding(fleet: number, count: number): number {
    return this.world.sizeAfterAdding(fleet, count);
  }

  grow(fleet: number, size: number): void {
    this.gateway.grow(fleet, size);
  }

  device(id: string): DeviceStatus | undefined {
    return this.world.device(id);
  }

  /** The verdict on the latest whole window of an expectation, which is watched from the first call with this id. */
  peekWindow(id: number, expectation: string): Verdict {
    if (!this.windows.has(id)) {
      this.catchUpIdle();
      this.windows.set(id, this.world.watch.openWindow(expectation));
      this.pacer?.wake();
    }
    return (this.windows.get(id) as SlidingWindow).latest;
  }

  closeWindow(id: number): void {
    this.windows.get(id)?.stop();
    this.windows.delete(id);
  }

  /** Stops its clock, and returns the time that it has reached. */
  halt(): Micros {
    const { kernel } = this.world;
    this.pacer?.stop();
    // A run that ends in the middle of an instant could not be replayed. What has been written must also be counted.
    if (this.pacer) kernel.advanceTo(Math.max(kernel.now, this.pacer.writtenUpTo));
    this.catchUpIdle();
    return kernel.now;
  }

  /** Only after `halt`. */
  async stop(endsAt: Micros): Promise<{ findings: ShardFindings; gathered: Gathered[]; warnings: string[] }> {
    const { world, gateway, observers } = this;
    if (this.pacer && this.isShard) world.kernel.advanceTo(endsAt, MAX_EVENTS_AT_END);
    gateway.writeDue(world.kernel.now);
    world.finish(this.duration);
    this.problems.push(...gateway.problems);
    const findings = this.findings();
    const { written } = this.stats;
    const gathered = [observers.flush()];
    world.shutDown();
    await Promise.all([gateway.shutDown(), this.journal?.close({ endUs: world.kernel.now, digest: findings.digest })]);
    // The answer key hears of what the sockets lose as they close.
    if (this.isShard) gathered.push(observers.flush());
    const warnings = [...observers.close(), ...(this.journal?.warnings ?? [])];
    const host = findings.host && { ...findings.host, ...this.stats, written };
    return { findings: { ...findings, host, problems: [...this.problems] }, gathered, warnings };
  }

  /** A quiet kernel stands at its last event, but the run has lasted until now. */
  private catchUpIdle(): void {
    const { kernel } = this.world;
    if (this.pacer) kernel.advanceTo(Math.min(this.pacer.now, kernel.nextDeadline() - 1, this.duration - 1));
  }

  private gatewayHost(): GatewayHost {
    const complaints = new Complaints((complaint) => notify<EngineNotice>({ complaint }));
    const subjects = this.routes.map(
      ({ name, target, proxyPort }) =>
        `${proxyPort ? "proxy" : "fleet"} ${name}${target ? `, peer ${formatPeer(target)}` : ""}`,
    );
    return {
      stats: this.stats,
      post: (input: Input): void => {
        if (this.pacer || !("payload" in input) || ++this.earlyInputs <= MAX_EARLY_INPUTS) this.post(input);
      },
      wrote: (when): void => {
        this.stats.written++;
        this.pacer?.noteWrite(when);
      },
      warn: (fleet, problem, id): void => complaints.add(subjects[fleet] as string, problem, id),
      fail: (problem): void => this.end(problem),
    };
  }

  private post(entry: Entry, notBefore: Micros = 0): void {
    this.inbox.post(Math.max(notBefore, this.pacer?.now ?? 0), entry);
    this.pacer?.wake();
  }

  private record(at: Micros, entry: Entry): void {
    if (entry.type === "event") {
      this.journal?.add(at, { type: "event", event: entry.resolved }, false);
      return;
    }
    const fleet = "connection" in entry ? this.world.relay.fleetOf(entry.connection) : entry.fleet;
    const kept = fleet === undefined ? entry : this.resigner.forJournal(entry, fleet);
    // A proxy's bytes are the user's own client's, passwords and all, and the engine needs only their length.
    this.journal?.add(at, kept, fleet === undefined || this.routes[fleet]?.proxyPort !== undefined);
  }

  private end(problem?: string): void {
    this.pacer?.stop();
    if (problem !== undefined && !this.problems.includes(problem)) this.problems.push(problem);
    notify<EngineNotice>({ ended: "early" });
  }
}

serve(new EngineThread());
