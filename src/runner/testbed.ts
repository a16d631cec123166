import { setTimeout } from "node:timers/promises";
import type { JobResult } from "../apps/metering/campaign.js";
import { checkControlAccess } from "../control/access.js";
import type { ControlServer } from "../control/server.js";
import { InputError } from "../kernel/errors.js";
import { duration as durationOption } from "../kernel/units.js";
import { UnmetError, type Verdict } from "../ledger/expectation.js";
import { actualOf } from "../report/format.js";
import type { Report } from "../report/report.js";
import type { EventInput, JobInput } from "../scenario/input.js";
import type { Scenario } from "../scenario/load.js";
import type { DeviceStatus, Progress } from "../world/results.js";
import { LiveRun } from "./live-run.js";
import { readLiveSettings } from "./live-settings.js";
import type { StartOptions } from "./options.js";
import type { Endpoints } from "./routes.js";
import { wallClock } from "./wall-clock.js";

const POLL_MS = 50;

export type TestbedEvent = EventInput;
export type TestbedJob = JobInput;

export interface WaitOptions {
  /** In wall-clock time. By default "30s". */
  timeout?: string | undefined;
  signal?: AbortSignal | undefined;
}

/** A live run, as its user holds it. The caller's own work never disturbs its timing. */
export class Testbed {
  /** Where the run listens. */
  endpoints: Endpoints = { fleets: {} };
  /** Resolves with the report when the run has ended, and nothing is left open. */
  readonly finished: Promise<Report>;
  /** The same, but before the HTTP API has closed, which must still send it. */
  private readonly reported: Promise<Report>;
  private server: ControlServer | undefined;
  private markOpen!: () => void;
  private lastWindow = 0;

  private constructor(
    private readonly scenario: Scenario,
    private readonly live: LiveRun,
  ) {
    this.reported = new Promise<void>((resolve) => {
      this.markOpen = resolve;
    }).then(() => live.supervise());
    this.finished = this.reported.finally(() => this.server?.close());
    // Whoever awaits it still hears of a failure. This only keeps an unwatched one from ending the process.
    this.finished.catch(() => {});
  }

  /** Resolves once every listener is up, and the devices are about to run, unless they are to stay paused. */
  static async open(scenario: Scenario, options: StartOptions): Promise<Testbed> {
    const settings = readLiveSettings(options);
    const { control: port, host } = settings;
    const token = port === undefined ? undefined : checkControlAccess({ host, token: options.token });
    const live = await LiveRun.create(scenario, options, settings);
    const testbed = new Testbed(scenario, live);
    try {
      testbed.endpoints = await live.open();
      if (port !== undefined) await testbed.openControl({ port, host, token });
      if (!options.paused && live.state === "paused") await live.begin();
      live.run.folder?.writeEndpoints(testbed.endpoints);
    } catch (error) {
      await live.abandon();
      await testbed.server?.close();
      throw error;
    }
    testbed.markOpen();
    return testbed;
  }

  get state(): "paused" | "running" | "ended" {
    return this.live.state;
  }

  /** Resolves when a dashboard has connected. */
  get watched(): Promise<void> {
    return this.live.view.opened;
  }

  /** Starts a run that is paused. */
  start(): Promise<void> {
    return this.live.begin();
  }

  /** Stops the scenario's clocks until `start`. Rejects with an InputError where the run has an outside peer. */
  pause(): Promise<void> {
    return this.live.pause();
  }

  /** Lifts the duration of a run that has begun, so that it goes on until `stop`. */
  extend(): Promise<void> {
    return this.live.liftDuration();
  }

  /** Applies any scenario event now, or in a paused run at its first instant. Resolves with how many devices it struck. */
  apply(event: TestbedEvent): Promise<number> {
    return this.live.apply(event);
  }

  /** Has the built-in head-end do a job now. Resolves when it has finished with every meter, or the run has ended. */
  runJob(job: TestbedJob): Promise<JobResult> {
    return this.live.runJob(job);
  }

  async device(id: string): Promise<DeviceStatus> {
    const status = await this.live.engines.device(id);
    if (!status) throw new InputError(`there is no device "${id}"`);
    return status;
  }

  /** A few totals, at far less cost than a report. */
  progress(): Promise<Progress> {
    return this.live.engines.progress();
  }

  /** The report so far. */
  async report(): Promise<Report> {
    try {
      const report = await this.live.reportSoFar();
      if (this.state !== "ended") return report;
    } catch (error) {
      if (this.state !== "ended") throw error;
    }
    return this.reported;
  }

  /**
   * Resolves when an expectation holds: over the run so far, or with `over` in a window that begins after this call.
   * Rejects with an UnmetError after the time-out, or if the run ends first.
   */
  async waitFor(expectation: string, { timeout = "30s", signal }: WaitOptions = {}): Promise<Verdict> {
    const condition = this.scenario.planExpectation(expectation);
    const limit = durationOption().safeParse(timeout);
    if (!limit.success) throw new InputError(`timeout: ${limit.error.issues[0]?.message}`);
    const window =
      condition.window === undefined ? undefined : this.live.engines.windowOn(condition, ++this.lastWindow);
    let verdict = condition.judgeFigures(undefined);
    try {
      for (const deadline = wallClock() + limit.data; ; await setTimeout(POLL_MS, undefined, { signal })) {
        const hasEnded = this.state === "ended";
        // The run's end may have closed the window.
        if (window) verdict = await window.peek().catch(() => verdict);
        else verdict = await this.report().then((report) => condition.judge(report.fleets, report));
        if (verdict.passed) return verdict;
        if (!hasEnded && wallClock() < deadline) continue;
        const when = hasEnded ? "before the run ended" : `within ${timeout}`;
        throw new UnmetError(`"${expectation}" did not hold ${when} (actual: ${actualOf(verdict)})`, verdict);
      }
    } finally {
      await window?.close().catch(() => {});
    }
  }

  /** Ends the run in order. Nothing is left open. */
  stop(): Promise<Report> {
    this.live.end();
    return this.finished;
  }

  private async openControl(options: { port: number; host: string; token: string | undefined }): Promise<void> {
    const { ControlServer } = await import("../control/server.js");
    const { live, reported, endpoints } = this;
    const controlled = {
      endpoints,
      finished: reported,
      get state() {
        return live.state;
      },
      stop(): Promise<Report> {
        live.end();
        return reported;
      },
      view: live.view,
      get duration() {
        return live.duration;
      },
      start: () => this.start(),
      pause: () => this.pause(),
      extend: () => this.extend(),
      report: () => this.report(),
      progress: () => this.progress(),
      device: (id: string) => this.device(id),
      apply: (event: unknown) => live.apply(event),
      runJob: (job: unknown) => live.runJob(job),
      waitFor: (expectation: string, waiting: WaitOptions) => this.waitFor(expectation, waiting),
    };
    this.server = await ControlServer.open(controlled, options);
    endpoints.control = this.server.url;
  }
}
