import { setTimeout } from "node:timers/promises";
import type { z } from "zod";
import type { Route } from "../gateway/gateway.js";
import type { Endpoints } from "../headend/live-head-end.js";
import { InputError, messageOf } from "../kernel/errors.js";
import { ceilTo, MILLISECOND, type Micros, NEVER } from "../kernel/time.js";
import { duration as durationOption } from "../kernel/units.js";
import type { Verdict } from "../ledger/expectation.js";
import { actualOf } from "../report/format.js";
import type { Report } from "../report/report.js";
import type { Scenario } from "../scenario/load.js";
import { parsePeerUrl } from "../scenario/peer-url.js";
import type { eventOptions } from "../world/event-options.js";
import type { DeviceStatus } from "../world/results.js";
import type { Complaint } from "./complaints.js";
import type { EngineNotice, EngineThread } from "./engine-thread.js";
import type { HeadEndThread } from "./head-end-thread.js";
import { hostWarnings } from "./host-limits.js";
import type { RunOptions } from "./options.js";
import { wallClock } from "./pacer.js";
import { Run, rosterOf } from "./run.js";
import { Thread } from "./threads.js";

/** Time 0 is set this far ahead, so that every device is ready for it. */
const LEAD: Micros = 30 * MILLISECOND;
const LEAD_PER_DEVICE: Micros = 3;
/** Time 0 falls on a multiple of this, so that PMU samples meet radio frames as they do in a simulation. */
const ALIGNMENT: Micros = 100 * MILLISECOND;
/** Below this the two threads rarely meet, and a head-end that gave way would only suffer from other programs. */
const HEAVY_MESSAGES_PER_SECOND = 3000;
const PROGRESS_EVERY_MS = 1000;
const POLL_MS = 50;

export type TestbedEvent = z.input<typeof eventOptions>;

function routesOf({ world, peers }: Scenario, endpoints: Endpoints): Route[] {
  return world.fleets.map(({ name, ids, via, options }, fleet) => {
    const { host, port } =
      peers[fleet] ?? parsePeerUrl((via === "mqtt" ? endpoints.mqtt : endpoints.fleets[name]) as string, [via]);
    const carrier =
      via === "udp" ? "datagrams" : via === "mqtt" && world.gateway === "bridged" ? "bridge" : "connections";
    return { name, ids, topic: options.topic, carrier, address: { host, port } };
  });
}

/** A live run. The engine and the head-end each have a thread, so the caller's own work never disturbs their timing. */
export class Testbed {
  /** Where the run listens. */
  endpoints: Endpoints = { fleets: {} };
  /** Resolves with the report when the run ends: at its duration, on `stop`, or when it can no longer be trusted. */
  readonly finished: Promise<Report>;
  private readonly run: Run;
  private readonly engine: Thread<EngineThread, EngineNotice>;
  private readonly headEnd: Thread<HeadEndThread, Complaint>;
  /** The fleets with no `to`. */
  private readonly served: number[];
  private readonly ending = new AbortController();
  private readonly end = (): void => this.ending.abort();
  private markStarted!: () => void;

  private constructor(
    private readonly scenario: Scenario,
    private readonly options: RunOptions,
  ) {
    this.run = new Run(scenario, "wall", options);
    this.served = [...scenario.peers.keys()].filter((fleet) => !scenario.peers[fleet]);
    const complain = ({ text, fields }: Complaint): void => this.run.log.warn(text, fields);
    const onNotice = (notice: EngineNotice): void => ("ended" in notice ? this.end() : complain(notice.complaint));
    this.engine = new Thread(new URL("engine-thread.js", import.meta.url), onNotice, this.end);
    this.headEnd = new Thread(new URL("head-end-thread.js", import.meta.url), complain, this.end);
    this.finished = new Promise<void>((resolve) => {
      this.markStarted = resolve;
    }).then(() => this.supervise());
    // Whoever awaits it still hears of a failure. This only keeps an unwatched one from ending the process.
    this.finished.catch(() => {});
  }

  /** Resolves once every listener is up, and the devices are about to run. */
  static async start(scenario: Scenario, options: RunOptions): Promise<Testbed> {
    const testbed = new Testbed(scenario, options);
    try {
      await testbed.open();
    } catch (error) {
      await testbed.terminateThreads();
      testbed.run.abandon();
      throw error;
    }
    testbed.markStarted();
    return testbed;
  }

  /** Applies any scenario event now. Resolves with how many devices it struck. */
  async apply(event: TestbedEvent): Promise<number> {
    return this.engine.call("apply", this.scenario.planEvent(event));
  }

  async device(id: string): Promise<DeviceStatus> {
    const status = await this.engine.call("device", id);
    if (!status) throw new InputError(`there is no device "${id}"`);
    return status;
  }

  /** The report so far. */
  async report(): Promise<Report> {
    try {
      const [findings, stats] = await Promise.all([this.engine.call("findings"), this.headEnd.call("stats")]);
      if (!this.ending.signal.aborted)
        return this.run.report({ ...findings, headEnd: this.served.length > 0 ? stats : undefined });
    } catch (error) {
      if (!this.ending.signal.aborted) throw error;
    }
    return this.finished;
  }

  /** Resolves when an expectation holds. Rejects after `timeout` (30s by default), or if the run ends first. */
  async waitFor(expectation: string, { timeout = "30s" }: { timeout?: string } = {}): Promise<Verdict> {
    const condition = this.scenario.planExpectation(expectation);
    const limit = durationOption().safeParse(timeout);
    if (!limit.success) throw new InputError(`timeout: ${limit.error.issues[0]?.message}`);
    for (const deadline = wallClock() + limit.data; ; await setTimeout(POLL_MS)) {
      const hasEnded = this.ending.signal.aborted;
      const verdict = condition.judge((await this.report()).fleets);
      if (verdict.passed) return verdict;
      if (hasEnded || wallClock() >= deadline) {
        throw new Error(
          `"${expectation}" did not hold ${hasEnded ? "before the run ended" : `within ${timeout}`} (actual: ${actualOf(verdict)})`,
        );
      }
    }
  }

  /** Ends the run in order. Nothing is left open. */
  stop(): Promise<Report> {
    this.end();
    return this.finished;
  }

  private async open(): Promise<void> {
    const { scenario, run, served } = this;
    const { world, broker, webSocketPort, maxLag } = scenario;
    const rosters = world.fleets.filter((_, fleet) => served.includes(fleet)).map(rosterOf);
    this.endpoints = await this.headEnd.call("open", {
      rosters,
      timezone: world.timezone,
      folder: run.folder?.path,
      broker,
      webSocketPort,
    });
    const { warnings, messagesPerSecond } = await this.engine.call("open", world, routesOf(scenario, this.endpoints));
    if (messagesPerSecond >= HEAVY_MESSAGES_PER_SECOND) await this.headEnd.call("giveWay");
    for (const warning of [...warnings, ...hostWarnings(scenario)]) run.log.warn(warning);

    const devices = world.fleets.reduce((sum, { size }) => sum + size, 0);
    const origin = ceilTo(wallClock() + LEAD + LEAD_PER_DEVICE * devices, ALIGNMENT);
    const start = scenario.start ?? origin;
    const jobs = scenario.jobs.map(({ cron, fleet }) => ({ cron, fleet: served.indexOf(fleet) }));
    await Promise.all([
      this.engine.call("begin", start, { origin, duration: scenario.duration ?? NEVER, maxLag }),
      this.headEnd.call("begin", start - origin, jobs),
    ]);
    run.begin(start, scenario.duration);
    run.folder?.writeEndpoints(this.endpoints);
  }

  private async supervise(): Promise<Report> {
    const { signal, onProgress } = this.options;
    signal?.addEventListener("abort", this.end);
    if (signal?.aborted) this.end();
    try {
      while (await setTimeout(PROGRESS_EVERY_MS, true, { signal: this.ending.signal }).catch(() => false)) {
        onProgress?.(await this.engine.call("progress"));
      }
      return await this.collectReport();
    } finally {
      signal?.removeEventListener("abort", this.end);
      await this.terminateThreads();
      this.run.log.close();
    }
  }

  private async collectReport(): Promise<Report> {
    const findings = await this.engine.call("stop");
    const delivered = this.served.reduce(
      (sum, fleet) => sum + (findings.fleets[this.scenario.world.fleets[fleet]?.name ?? ""]?.up.delivered ?? 0),
      0,
    );
    try {
      const stats = await this.headEnd.call("stop", delivered);
      if (this.served.length > 0) findings.headEnd = stats;
      const missing = Object.values(stats.received).reduce(
        (left, count) => left - count,
        delivered - stats.undecodable,
      );
      if (missing > 0)
        this.run.log.warn(`${missing} messages that the network delivered never reached the built-in head-end`);
    } catch (error) {
      findings.problems.push(`the built-in head-end failed: ${messageOf(error)}`);
    }
    return this.run.finish(findings);
  }

  private async terminateThreads(): Promise<void> {
    await Promise.all([this.engine.terminate(), this.headEnd.terminate()]);
  }
}
