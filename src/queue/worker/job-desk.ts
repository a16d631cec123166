import { messageOf } from "../../kernel/errors.js";
import type { EpochMicros } from "../../kernel/time.js";
import type { Report } from "../../report/report.js";
import { wallClock } from "../../runner/wall-clock.js";
import type { Point } from "../job-thread.js";
import type { Parcel } from "../parcel/parcel.js";
import type { ShardNotice } from "../terms.js";
import type { Workshop } from "./workshop.js";
import type { Workshops } from "./workshops.js";

const CALLS = ["clock", "simulate", "startShard", "relay"] as const;

export interface Errand {
  coordinator: string;
  fetchParcel(): Promise<Parcel>;
  notify(notice: ShardNotice): void;
}

/** All that a coordinator can ask of the worker that has taken its job. */
export class JobDesk {
  private workshop: Workshop | undefined;
  private isReusable = false;
  private problem: string | undefined;

  constructor(
    private readonly workshops: Workshops,
    private readonly errand: Errand,
  ) {}

  readonly answer = async (method: string, args: unknown[]): Promise<unknown> => {
    const known = CALLS.find((name) => name === method);
    if (!known) throw new Error(`a worker has no call ${method}`);
    try {
      return await (this[known] as (...args: unknown[]) => unknown)(...args);
    } catch (error) {
      // A shard that is running may refuse a question, and go on.
      if (known !== "relay" || args[0] === "open") this.problem ??= messageOf(error);
      throw error;
    }
  };

  clock(): EpochMicros {
    return wallClock();
  }

  async simulate(point: Point): Promise<Report> {
    this.isReusable = false;
    const report = await this.enter().call("simulate", point);
    this.isReusable = true;
    return report;
  }

  startShard(isLive: boolean): Promise<void> {
    this.isReusable = false;
    return this.enter().call("startShard", isLive);
  }

  relay(method: string, args: unknown[]): Promise<unknown> {
    return this.enter().call("relay", method, args);
  }

  /** Ends whatever still runs. Resolves with why the job failed, if it did. */
  async leave(): Promise<string | undefined> {
    const { workshop, workshops, problem } = this;
    if (workshop && this.isReusable) workshops.keep(workshop, this.errand.coordinator);
    else if (workshop) await workshops.discard(workshop);
    return problem;
  }

  private enter(): Workshop {
    const { coordinator, fetchParcel, notify } = this.errand;
    this.workshop ??= this.workshops.take(coordinator, fetchParcel);
    this.workshop.onNotice = notify;
    return this.workshop;
  }
}
