import { setTimeout } from "node:timers/promises";
import type { JobResult } from "../apps/metering/campaign.js";
import type { FleetPlan } from "../device/fleet-plan.js";
import { silenceOf } from "../feeds/stats.js";
import { ownAddress } from "../gateway/listener.js";
import { waitForPeer } from "../gateway/wait-for-peer.js";
import { InputError, messageOf, RunEndedError } from "../kernel/errors.js";
import { ceilTo, MILLISECOND, type Micros, NEVER, SECOND } from "../kernel/time.js";
import { formatDuration } from "../kernel/units.js";
import type { Report } from "../report/report.js";
import type { Scenario } from "../scenario/load.js";
import { additionsOf } from "../world/event-options.js";
import type { Complaint } from "./complaints.js";

import { HeadEndStrain, type Intake } from "./head-end-strain.js";
import type { HeadEndThread } from "./head-end-thread.js";
import { hostWarnings } from "./host-limits.js";
import type { LiveSettings } from "./live-settings.js";
import { planObserving } from "./observers.js";
import type { StartOptions } from "./options.js";
import {
  type Endpoints,
  endpointsOf,
  isBridged,
  isProxy,
  liveObstacles,
  outsidePeerOf,
  pauseObstacle,
  routeWarnings,
  servedFleets,
} from "./routes.js";
import { type Findings, provisioningOf, Run } from "./run.js";
import { Engines } from "./shards/engines.js";
import { planSharding, type Sharding } from "./shards/sharding.js";
import { synchrophasorWarnings } from "./synchrophasor-warnings.js";
import { Thread } from "./threads.js";
import { RunView } from "./view/run-view.js";
import { wallClock } from "./wall-clock.js";
import { isHeavy } from "./weight.js";

/** Time 0 is set this far ahead, so that every device is ready for it. */
const LEAD: Micros = 30 * MILLISECOND;
const LEAD_PER_DEVICE: Micros = 3;
/** For a heavy run to rehearse again, once its devices are set up. */
const ENCORE_LEAD: Micros = SECOND;
/** The bridge hands over two births for each. */
const LEAD_PER_SPARKPLUG_NODE: Micros = 40;
/** Each draws up its configuration, and may send it. */
const LEAD_PER_PMU: Micros = 100;
/** Time 0 falls on a multiple of this, so that PMU samples meet radio frames as they do in a simulation. */
const ALIGNMENT: Micros = 100 * MILLISECOND;
/** A pause begins this far ahead, so that every thread has heard of it by then. */
const PAUSE_LEAD: Micros = 20 * MILLISECOND;
const TICK_MS = 1000;
const STRAIN_TICK_MS = 250;
/** Each has a line in the report. */
const MAX_JOBS_ASKED_FOR = 10_000;

/** A run in wall-clock time, from opening to report. Each engine has a thread, and so has the head-end. */
export class LiveRun {
  readonly run: Run;
  readonly engines: Engines;
  readonly view: RunView;
  /** Until it is lifted. */
  duration: Micros | undefined;
  private readonly headEnd: Thread<HeadEndThread, Complaint>;
  /** The fleets that the built-in head-end collects from. */
  private readonly served: number[];
  private readonly strain: HeadEndStrain;
  private headEndProblem: string | undefined;
  private readonly ending = new AbortController();
  private ports: Record<string, string> = {};
  private jobsAskedFor = 0;
  private beginning: Promise<void> | undefined;
  private isPaused = false;
  private isHeavy = false;

  static async create(scenario: Scenario, options: StartOptions, settings: LiveSettings): Promise<LiveRun> {
    const obstacles = liveObstacles(scenario);
    if (obstacles.length > 0) throw new InputError(obstacles.join("\n"));
    const sharding = await planSharding(scenario, options);
    try {
      return new LiveRun(scenario, options, settings, sharding);
    } catch (error) {
      await sharding?.crew.dismiss();
      throw error;
    }
  }

  private constructor(
    private readonly scenario: Scenario,
    private readonly options: StartOptions,
    private readonly settings: LiveSettings,
    sharding: Sharding | undefined,
  ) {
    this.run = new Run(scenario, "wall", options);
    this.served = servedFleets(scenario);
    this.strain = new HeadEndStrain(scenario.maxLag);
    const complain = ({ text, fields }: Complaint): void => this.run.log.warn(text, fields);
    this.engines = new Engines(scenario, sharding, {
      complain,
      extendTimeline: this.run.extendTimeline,
      end: this.end,
    });
    this.headEnd = new Thread(new URL("../runner/head-end-thread.js", import.meta.url), complain, this.end);
    this.duration = scenario.duration;
    this.view = new RunView({
      scenario,
      run: this.run,
      engines: this.engines.ports,
      headEnd: this.headEnd,
      speed: settings.speed,
      canExtend: !options.record,
    });
  }

  get state(): "paused" | "running" | "ended" {
    return this.ending.signal.aborted ? "ended" : this.beginning && !this.isPaused ? "running" : "paused";
  }

  readonly end = (): void => this.ending.abort();

  /** Resolves once every listener is up. */
  async open(): Promise<Endpoints> {
    const { scenario, options, run, engines, headEnd } = this;
    const { world: plan, broker, webSocketPort, connections } = scenario;
    const { host, speed } = this.settings;
    const folder = run.folder?.path;
    await this.waitForPeers();
    const served = this.served.map((fleet) => plan.fleets[fleet] as FleetPlan);
    const addresses = await headEnd.call("open", {
      ...provisioningOf(scenario, served),
      folder,
      host,
      broker,
      needsBroker: plan.fleets.some((fleet, index) => isProxy(fleet) && !connections[index]?.to),
      webSocketPort,
      pdcSockets: scenario.pdc,
    });
    const { warnings, messagesPerSecond, ports } = await engines.open(
      { addresses, host, speed, out: options.out, pcap: options.pcap, recordIn: options.record ? folder : undefined },
      planObserving(scenario, options, scenario.duration, served),
    );
    this.isHeavy = isHeavy(messagesPerSecond);
    if (this.isHeavy) await headEnd.call("giveWay");
    for (const warning of [
      ...warnings,
      ...routeWarnings(scenario),
      ...hostWarnings(scenario),
      ...synchrophasorWarnings(scenario),
    ])
      run.log.warn(warning);
    if (scenario.forward && !this.served.some((fleet) => plan.fleets[fleet]?.device === "meter"))
      run.log.warn("headEnd.forward has nothing to pass on, since no fleet of meters uses the built-in head-end");
    const isExposed = ownAddress(host) !== host || !/^(127\.|::1$|localhost$)/.test(host);
    if (isExposed && addresses.brokerOverWebSocket && !broker.login && !broker.requiresClientCertificates)
      run.log.warn(`the built-in broker listens on ${host}, and lets anybody in. Give headEnd.broker an \`auth\``);
    if (speed !== 1 && plan.fleets.some(({ listening }, fleet) => listening ?? outsidePeerOf(scenario, fleet)))
      run.log.warn(
        `at speed ${speed}, an outside peer's clocks and time-outs still keep wall-clock time, and its delays count ${speed} times over`,
      );
    this.ports = ports.devices;
    return endpointsOf(addresses, ports);
  }

  /** Starts the devices, unless that has been done, or ends a pause. */
  async begin(): Promise<void> {
    if (this.state === "ended") throw new RunEndedError();
    this.beginning ??= this.startClocks();
    await this.beginning;
    await this.setPaused(false);
  }

  /** Stops the scenario's clocks until `begin`. */
  async pause(): Promise<void> {
    if (this.state === "ended") throw new RunEndedError();
    if (!this.beginning) return;
    const obstacle = pauseObstacle(this.scenario);
    if (obstacle) throw new InputError(`this run cannot be paused, since ${obstacle}`);
    await this.beginning;
    await this.setPaused(true);
  }

  /** Lets a run that has begun go on until it is stopped. */
  async liftDuration(): Promise<void> {
    if (this.state === "ended") throw new RunEndedError();
    if (this.duration === undefined) return;
    if (!this.beginning) throw new InputError("the run has not begun. Start it first");
    if (this.options.record) throw new InputError("a recording states its duration. Give it a longer --duration");
    await this.beginning;
    await Promise.all([this.engines.tell("liftDuration"), this.headEnd.call("liftDuration")]);
    // The engine may have reached its end before it heard.
    if (this.ending.signal.aborted) throw new RunEndedError();
    this.duration = undefined;
    this.run.liftDuration();
  }

  /** Resolves with how many devices it struck. */
  async apply(event: unknown): Promise<number> {
    if (this.state === "ended") throw new RunEndedError();
    const command = this.scenario.planEvent(event);
    const additions = additionsOf(command.plan);
    // Whoever hears from a new device must know it first.
    for (const { fleet, count } of additions) await this.makeRoom(fleet, count);
    const devices = await this.engines.apply(command);
    // Another event may have taken the same room meanwhile.
    for (const { fleet } of additions) await this.makeRoom(fleet, 0);
    return devices;
  }

  async runJob(input: unknown): Promise<JobResult> {
    if (this.state === "ended") throw new RunEndedError();
    if (this.state === "paused") throw new InputError("the run is paused, and no meter would answer. Start it first");
    const job = this.scenario.planJob(input);
    if (++this.jobsAskedFor > MAX_JOBS_ASKED_FOR)
      throw new InputError(
        `a run takes at most ${MAX_JOBS_ASKED_FOR} jobs. Give each more \`devices\`, or use \`cron\``,
      );
    await this.beginning;
    return this.headEnd.call("runJob", { ...job, fleet: this.served.indexOf(job.fleet) });
  }

  async reportSoFar(): Promise<Report> {
    const [findings, stats] = await Promise.all([this.engines.findings(), this.headEnd.call("stats")]);
    return this.run.report(this.complete({ ...findings, headEnd: stats }));
  }

  /** Looks after the run until it ends, and then closes it in order. */
  async supervise(): Promise<Report> {
    const { signal, onProgress } = this.options;
    const { engines, headEnd } = this;
    signal?.addEventListener("abort", this.end);
    if (signal?.aborted) this.end();
    // On a timer of its own, since the loop below waits for a head-end that is behind.
    const watching = setInterval(() => this.watchHeadEnd().catch(() => {}), STRAIN_TICK_MS);
    try {
      while (await setTimeout(TICK_MS, true, { signal: this.ending.signal }).catch(() => false)) {
        // A head-end that has failed says so at the end.
        for (const traces of await engines.flush()) await headEnd.call("addTraces", traces).catch(this.end);
        if (this.state === "running") onProgress?.(await engines.progress());
      }
      await this.beginning;
      return await this.collectReport();
    } finally {
      clearInterval(watching);
      this.end();
      signal?.removeEventListener("abort", this.end);
      await this.terminateThreads();
      this.run.log.close();
    }
  }

  /** The run never started. */
  async abandon(): Promise<void> {
    this.end();
    await this.terminateThreads();
    this.run.abandon();
  }

  private async setPaused(isPaused: boolean): Promise<void> {
    if (isPaused === this.isPaused) return;
    this.isPaused = isPaused;
    const lead = this.engines.lead + (isPaused ? PAUSE_LEAD : 0);
    const at = wallClock() + lead;
    const heard = [this.engines.tell("setPaused", isPaused, at), this.headEnd.call("setPaused", isPaused, at)];
    await Promise.all([...heard, lead > 0 && setTimeout(lead / MILLISECOND + 1)]);
  }

  private async makeRoom(fleet: number, count: number): Promise<void> {
    const size = Math.max(...(await this.engines.tell("sizeAfterAdding", fleet, count)));
    this.scenario.makeRoom(fleet, size);
    await this.engines.tell("grow", fleet, size);
    await this.headEnd.call("grow", this.served.indexOf(fleet), size);
  }

  private async waitForPeers(): Promise<void> {
    const { scenario, settings, options } = this;
    const { waitForPeer: patience } = settings;
    if (patience === undefined) return;
    const peers = scenario.world.fleets.flatMap((_, fleet) => outsidePeerOf(scenario, fleet) ?? []);
    const distinct = new Map(
      peers
        .filter(({ scheme }) => scheme !== "udp" && scheme !== "ethernet")
        .map((peer) => [`${peer.host} ${peer.port}`, peer]),
    );
    await Promise.all([...distinct.values()].map((peer) => waitForPeer(peer, patience, options.signal)));
  }

  private async startClocks(): Promise<void> {
    const { scenario, served, engines, headEnd } = this;
    const { world, maxLag, duration, standIns } = scenario;
    const { speed } = this.settings;
    const leadForEach = (plan: FleetPlan): Micros => {
      if (plan.device === "pmu") return LEAD_PER_PMU;
      return plan.format.protocol === "sparkplug" && isBridged(scenario, plan)
        ? LEAD_PER_SPARKPLUG_NODE
        : LEAD_PER_DEVICE;
    };
    const lead = world.fleets.reduce((sum, plan) => sum + plan.size * leadForEach(plan), LEAD);
    await engines.synchronize();
    const origin = ceilTo(wallClock() + lead + (this.isHeavy ? ENCORE_LEAD : 0) + engines.lead, ALIGNMENT);
    const start = scenario.start ?? origin;
    const jobs = {
      jobs: scenario.jobs.map((job) => ({ ...job, fleet: served.indexOf(job.fleet) })),
      seed: world.seed,
      ports: this.ports,
    };
    const header = {
      startUs: start,
      seed: world.seed,
      duration: duration === undefined ? undefined : formatDuration(duration),
      standIns: standIns.map(({ path, value }) => ({ path: [...path], value })),
    };
    await Promise.all([
      engines.tell("begin", start, { origin, duration: duration ?? NEVER, maxLag, speed }, header),
      headEnd.call("begin", start, origin, speed, jobs, duration ?? NEVER),
    ]);
    this.run.begin(start, duration);
  }

  private complete({ headEnd, ...findings }: Findings): Findings {
    const { speed } = this.settings;
    return { ...findings, ...(this.served.length > 0 && { headEnd }), ...(speed !== 1 && { speed }) };
  }

  private intakeOf({ fleets, headEnd }: Pick<Findings, "fleets" | "headEnd">): Intake {
    // Other clients may have been at a fleet's ports.
    const names = this.served
      .map((fleet) => this.scenario.world.fleets[fleet] as FleetPlan)
      .flatMap(({ name, listening }) => (listening ? [] : name));
    const delivered = names.reduce((sum, name) => sum + (fleets[name]?.up.delivered ?? 0), 0);
    const taken = names.reduce((sum, name) => sum + (headEnd?.received[name] ?? 0), headEnd?.undecodable ?? 0);
    return { delivered, missing: delivered - taken };
  }

  private async watchHeadEnd(): Promise<void> {
    if (this.state !== "running" || !this.strain.sample(this.headEnd.time)) return;
    const problem = this.strain.problemWith(this.intakeOf(await this.reportSoFar()));
    if (problem === undefined || this.ending.signal.aborted) return;
    this.headEndProblem = problem;
    this.end();
  }

  private async collectReport(): Promise<Report> {
    const { run, headEnd } = this;
    // A head-end that has failed says so below.
    await headEnd.call("expectNoMore").catch(() => {});
    const { findings, traces, warnings } = await this.engines.stop();
    for (const warning of warnings) run.log.warn(warning);
    for (const { name, listening } of this.scenario.world.fleets)
      if (listening && this.beginning && !findings.fleets[name]?.counters.clients)
        run.log.warn(`no client reached the ports of fleet ${name}. endpoints.json lists them`);
    try {
      for (const batch of traces) await headEnd.call("addTraces", batch);
      const stats = await headEnd.call("stop", this.intakeOf(findings).delivered);
      findings.headEnd = stats;
      const silence = stats.forward && silenceOf(stats.forward);
      if (silence) findings.problems.push(`headEnd.forward: ${silence}`);
      const intake = this.intakeOf(findings);
      const problem = this.headEndProblem ?? this.strain.problemWith(intake);
      // A head-end is also flat out when the engine has taken its core.
      if (problem && findings.problems.length === 0) findings.problems.push(problem);
      if (intake.missing > 0)
        run.log.warn(`${intake.missing} messages that the network delivered never reached the built-in head-end`);
    } catch (error) {
      findings.problems.push(`the built-in head-end failed: ${messageOf(error)}`);
    }
    return run.finish(this.complete(findings));
  }

  private async terminateThreads(): Promise<void> {
    await Promise.all([this.engines.terminate(), this.headEnd.terminate()]);
  }
}
