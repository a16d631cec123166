// The worker that holds the built-in head-end and its database.

import { constants, setPriority } from "node:os";
import type { HeadEnd, HeadEndStats } from "../apps/head-end.js";
import { startJob } from "../headend/cron.js";
import { type Endpoints, type HeadEndPorts, LiveHeadEnd } from "../headend/live-head-end.js";
import type { EpochMicros, Micros } from "../kernel/time.js";
import { TimeZone } from "../kernel/time-zone.js";
import type { Job } from "../scenario/load.js";
import { RunStore } from "../store/run-store.js";
import { type Complaint, Complaints } from "./complaints.js";
import { hostHeadEnd, type Provisioning } from "./hosted-head-end.js";
import { wallClock } from "./pacer.js";
import { notify, serve } from "./threads.js";

const COMMIT_EVERY_MS = 500;

export interface HeadEndSetUp extends HeadEndPorts, Provisioning {
  folder: string | undefined;
}

export class HeadEndThread {
  private headEnd!: HeadEnd;
  private live!: LiveHeadEnd;
  private zone!: TimeZone;
  private store: RunStore | undefined;
  private readonly stops: (() => void)[] = [];
  /** The scenario's time less the host's. */
  private clockOffset: Micros = 0;
  private readonly now = (): EpochMicros => wallClock() + this.clockOffset;
  private readonly complaints = new Complaints((complaint) => notify<Complaint>(complaint));

  open(setUp: HeadEndSetUp): Promise<Endpoints> {
    const { timezone, folder } = setUp;
    const { now, complaints } = this;
    const store = folder === undefined ? undefined : new RunStore(folder, now);
    const committing = setInterval(() => store?.commit(), COMMIT_EVERY_MS);
    this.stops.push(() => clearInterval(committing));
    this.store = store;
    this.zone = new TimeZone(timezone);
    this.headEnd = hostHeadEnd(setUp, now, store, complaints);
    this.live = new LiveHeadEnd(this.headEnd, (problem) => complaints.add("head-end", problem));
    return this.live.open(setUp);
  }

  /** Each job's `fleet` is an index into the rosters. */
  begin(clockOffset: Micros, jobs: Job[]): void {
    this.clockOffset = clockOffset;
    const clock = { now: this.now, isHostTime: clockOffset === 0 };
    for (const { cron, fleet } of jobs) {
      let isRunning = false;
      const fire = async (): Promise<void> => {
        if (isRunning)
          return this.complaints.add("head-end", "a job was skipped, since it was still sending from the time before");
        isRunning = true;
        await this.live.read(fleet);
        isRunning = false;
      };
      this.stops.push(startJob(cron, this.zone, clock, fire));
    }
  }

  /** The engine's writes wake this thread, which must not then take its core. On Linux a priority is one thread's own. */
  giveWay(): void {
    if (process.platform === "linux") setPriority(constants.priority.PRIORITY_LOW);
  }

  stats(): HeadEndStats {
    return this.headEnd.stats();
  }

  /** Takes in the messages that the network has delivered, and then closes. */
  async stop(delivered: number): Promise<HeadEndStats> {
    for (const stop of this.stops.splice(0)) stop();
    await this.live.drain(delivered);
    const stats = this.stats();
    await this.live.close();
    this.store?.close();
    return stats;
  }
}

serve(new HeadEndThread());
