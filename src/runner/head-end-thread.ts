// The worker that holds the built-in head-end and its database.

import type { HeadEnd } from "../apps/head-end.js";
import type { JobResult } from "../apps/metering/campaign.js";
import type { Job } from "../apps/metering/options.js";
import type { Forwarder } from "../feeds/forwarder.js";
import { type HeadEndAddresses, type HeadEndPorts, LiveHeadEnd } from "../headend/live-head-end.js";
import { LiveJobs, type LiveJobTerms } from "../headend/live-jobs.js";
import { PdcOutlet, type PdcSockets } from "../headend/pdc-outlet.js";
import { type EpochMicros, type Micros, NEVER } from "../kernel/time.js";
import { TimeZone } from "../kernel/time-zone.js";
import type { TraceBatch } from "../ledger/trace-batch.js";
import type { HeadEndReport } from "../report/report.js";
import { readPemFile } from "../scenario/text-file.js";
import { RunStore } from "../store/run-store.js";
import { type Complaint, Complaints } from "./complaints.js";
import { forwarderFor, hostHeadEnd, type Provisioning } from "./hosted-head-end.js";
import { giveWay } from "./priorities.js";
import { RunClock } from "./run-clock.js";
import { notify, serve } from "./threads.js";
import { HeadEndView } from "./view/head-end-view.js";

const COMMIT_EVERY_MS = 500;
const FORWARD_TICK_MS = 20;

export interface HeadEndSetUp extends HeadEndPorts, Provisioning {
  folder: string | undefined;
  pdcSockets: PdcSockets | undefined;
}

interface JobSetUp extends Pick<LiveJobTerms, "seed" | "ports"> {
  jobs: Job[];
}

export class HeadEndThread {
  private liveJobs: LiveJobs | undefined;
  private headEnd!: HeadEnd;
  private live!: LiveHeadEnd;
  private outlet: PdcOutlet | undefined;
  private forwarder: Forwarder | undefined;
  private zone!: TimeZone;
  private store: RunStore | undefined;
  private readonly stops: (() => void)[] = [];
  /** Until the run begins, these give the host's time. */
  private start: EpochMicros = 0;
  private clock = new RunClock(0, 1);
  private readonly now = (): EpochMicros => this.start + this.clock.now;
  private readonly view = new HeadEndView(this.now);
  private readonly complaints = new Complaints((complaint) => notify<Complaint>(complaint));

  async open(setUp: HeadEndSetUp): Promise<HeadEndAddresses> {
    const { timezone, folder, fleets, pdcSockets, host } = setUp;
    const { now, complaints } = this;
    const store = folder === undefined ? undefined : new RunStore(folder, fleets, now, complaints.say);
    const committing = setInterval(() => store?.commit(), COMMIT_EVERY_MS);
    this.stops.push(() => clearInterval(committing));
    this.store = store;
    this.zone = new TimeZone(timezone);
    const forwarder = forwarderFor(setUp, { isLive: true, runFolder: folder, now }, store, complaints);
    const forwarding = forwarder && setInterval(() => forwarder.tick(), FORWARD_TICK_MS);
    this.stops.push(() => clearInterval(forwarding));
    this.forwarder = forwarder;
    this.headEnd = hostHeadEnd(setUp, now, store, complaints, forwarder, this.view);
    this.live = new LiveHeadEnd(this.headEnd, (problem) => complaints.add("head-end", problem), readPemFile);
    const addresses = await this.live.open(setUp);
    const { concentrator } = this.headEnd;
    if (!concentrator || !pdcSockets || (pdcSockets.listen ?? pdcSockets.to) === undefined) return addresses;
    this.outlet = new PdcOutlet(concentrator, (problem) => complaints.add("the PDC's output", problem));
    return { ...addresses, pdc: await this.outlet.open(pdcSockets, host) };
  }

  /** Each job's `fleet` is an index into the rosters. */
  begin(start: EpochMicros, origin: EpochMicros, speed: number, { jobs, ...terms }: JobSetUp, duration: Micros): void {
    this.start = start;
    this.clock = new RunClock(origin, speed);
    this.headEnd.endsAt = start + duration;
    this.outlet?.keepTime(speed);
    if (this.forwarder) this.forwarder.speed = speed;
    const clock = { now: this.now, isHostTime: start === origin && speed === 1, speed };
    const warn = (problem: string): void => this.complaints.add("head-end", problem);
    const liveJobs = new LiveJobs(this.headEnd, this.live, { ...terms, start, zone: this.zone, clock, warn });
    this.liveJobs = liveJobs;
    this.stops.push(() => liveJobs.stop());
    for (const job of jobs) liveJobs.jobs.schedule(job);
    this.headEnd.begin(liveJobs);
  }

  /** `at` is the wall clock's. */
  setPaused(isPaused: boolean, at: EpochMicros): void {
    this.clock[isPaused ? "pause" : "resume"](at);
    this.liveJobs?.leaveHostTime();
    this.live.setPatient(isPaused);
  }

  liftDuration(): void {
    this.headEnd.endsAt = NEVER;
  }

  look(): ReturnType<HeadEndView["look"]> {
    return this.view.look(this.headEnd);
  }

  lookAway(): void {
    this.view.lookAway();
  }

  /** Only once the run has begun. */
  runJob(job: Job): Promise<JobResult> {
    return (this.liveJobs as LiveJobs).runNow(job);
  }

  /** The engine's writes wake this thread, which must not then take its core. */
  giveWay(): void {
    giveWay();
  }

  /** `fleet` is an index into the rosters. */
  grow(fleet: number, size: number): void {
    this.headEnd.desks[fleet]?.ids.grow(size);
  }

  addTraces(batch: TraceBatch): void {
    this.store?.addTraces(batch);
  }

  stats(): HeadEndReport {
    const stats = this.headEnd.stats();
    const jobs = this.liveJobs?.jobs.results() ?? [];
    if (jobs.length > 0) stats.jobs = jobs;
    if (stats.pdc && this.outlet) stats.pdc.output = { ...this.outlet.counters };
    return this.forwarder ? { ...stats, forward: this.forwarder.stats() } : stats;
  }

  /** The devices are about to stop. */
  expectNoMore(): void {
    this.headEnd.endsAt = Math.min(this.headEnd.endsAt, this.now());
  }

  /** Takes in the messages that the network has delivered, and then closes. */
  async stop(delivered: number): Promise<HeadEndReport> {
    for (const stop of this.stops.splice(0)) stop();
    await this.live.drain(delivered);
    const stats = this.stats();
    this.outlet?.close();
    await this.live.close();
    if (this.forwarder) stats.forward = await this.forwarder.close();
    this.store?.close();
    return stats;
  }
}

serve(new HeadEndThread());
