import { type CapturedFleet, CaptureWriter } from "../capture/capture-writer.js";
import type { EpochMicros, Micros } from "../kernel/time.js";
import type { TraceBatch } from "../ledger/trace-batch.js";
import { hasPasswords } from "../protocols/addressing/logins.js";
import type { Scenario } from "../scenario/load.js";
import { hasSecretParameter } from "../scenario/secrets.js";
import type { TimelineRow } from "../world/results.js";
import { timelineStep } from "../world/watch/timeline.js";
import { type Coverage, Traces, traceCoverage } from "../world/watch/traces.js";
import type { Onlookers } from "../world/world.js";
import type { RunOptions } from "./options.js";
import { isProxy } from "./routes.js";

/** What a run is to keep of itself. Plain data, so that it can cross to the engine's thread. */
export interface Observing {
  /** These need a folder. */
  files: { timelineStep: Micros; coverage: Coverage[]; traceBudgetBytes: number } | undefined;
  capture: { file: string; fleets: CapturedFleet[] } | undefined;
}

export function planObserving(
  { world, trace, connections }: Scenario,
  { out, pcap }: RunOptions,
  duration: Micros | undefined,
): Observing {
  const fleets = world.fleets.map(
    (plan, fleet): CapturedFleet => ({
      name: plan.name,
      ids: plan.ids,
      via: plan.via,
      protocol: plan.format.protocol,
      isProxy: isProxy(plan),
      port: isProxy(plan) ? connections[fleet]?.to?.port : undefined,
      hasSecrets:
        hasPasswords(plan.logins) || (plan.via === "ws" && hasSecretParameter(connections[fleet]?.to?.path ?? "")),
    }),
  );
  const coverage = traceCoverage(world.fleets, trace, duration);
  return {
    files:
      out === undefined
        ? undefined
        : { timelineStep: timelineStep(duration), coverage, traceBudgetBytes: trace.budgetBytes },
    capture: pcap === undefined ? undefined : { file: pcap, fleets },
  };
}

/** The timeline, the traces and the capture, on the engine's thread. */
export class Observers {
  readonly onlookers: Onlookers;
  private readonly capture: CaptureWriter | undefined;

  constructor({ files, capture }: Observing, writeTimeline: (rows: TimelineRow[]) => void) {
    this.capture = capture && new CaptureWriter(capture.file, capture.fleets, 0);
    this.onlookers = {
      tap: this.capture,
      traces: files && new Traces(files.coverage, files.traceBudgetBytes),
      timeline: files && { step: files.timelineStep, write: writeTimeline },
    };
  }

  begin(start: EpochMicros): void {
    if (this.capture) this.capture.start = start;
  }

  /** Returns the traces gathered since the last call, for whoever has the database. */
  flush(): TraceBatch | undefined {
    this.capture?.flush();
    return this.onlookers.traces?.batches.take();
  }

  /** Returns warnings. */
  close(): string[] {
    return this.capture?.close().warnings ?? [];
  }
}
