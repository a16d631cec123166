import type { Fleet } from "../../device/fleet.js";
import type { Kernel } from "../../kernel/kernel.js";
import type { Micros } from "../../kernel/time.js";
import { Expectation } from "../../ledger/expectation.js";
import type { RampStepResult, Waits, WindowResult } from "../results.js";
import { RampLog } from "./ramp-log.js";
import { Timeline, type TimelineSink } from "./timeline.js";
import { type Lateness, waitsBetween, waitTotals } from "./waits.js";
import { SlidingWindow } from "./window.js";

export interface WatchParts {
  timeline?: TimelineSink | undefined;
  /** Only where a pacer drives the kernel. */
  lateness?: Lateness | undefined;
  /** An expectation has halted the kernel. */
  onAbort?: (() => void) | undefined;
}

/** All that looks at a run as it goes, and changes nothing in it. */
export class Watch {
  abortedBy: string | undefined;
  private readonly windows = new Map<string, SlidingWindow>();
  private readonly ramps = new Map<Fleet, RampLog>();
  private readonly timeline: Timeline | undefined;

  constructor(
    private readonly kernel: Kernel,
    private readonly fleets: readonly Fleet[],
    watched: readonly string[],
    private readonly parts: WatchParts,
  ) {
    this.timeline = parts.timeline && new Timeline(kernel, fleets, parts.timeline, parts.lateness);
    for (const text of new Set(watched)) this.windows.set(text, this.openWindow(text, true));
    for (const fleet of fleets) {
      const { ramp } = fleet.parts.plan.options;
      if (ramp) this.ramps.set(fleet, new RampLog(kernel, fleet, ramp));
    }
  }

  /** Starts judging an expectation from now on. The caller stops it. */
  openWindow(text: string, mayAbort = false): SlidingWindow {
    const expectation = new Expectation(text);
    const fleet = this.fleets.find(({ parts }) => parts.plan.name === expectation.fleet) as Fleet;
    return new SlidingWindow(this.kernel, fleet, expectation, this.parts.lateness, () => {
      if (!mayAbort || !expectation.aborts || this.abortedBy !== undefined) return;
      this.abortedBy = text;
      this.kernel.halt();
      this.parts.onAbort?.();
    });
  }

  /** By the text of each expectation. */
  windowResults(): Map<string, WindowResult> {
    return new Map([...this.windows].map(([text, window]) => [text, window.result]));
  }

  waitsOf(fleet: Fleet): Waits {
    return waitsBetween(waitTotals(fleet, this.parts.lateness));
  }

  rampOf(fleet: Fleet, now: Micros): RampStepResult[] | undefined {
    return this.ramps.get(fleet)?.result(now);
  }

  finish(endsAt: Micros): void {
    const { abortedBy } = this;
    for (const window of this.windows.values()) window.finish(endsAt);
    // A window that fails as the run ends has cut nothing short.
    this.abortedBy = abortedBy;
    this.timeline?.writeUpTo(endsAt);
  }
}
