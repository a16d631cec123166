// The worker that decodes and stores what a simulation delivers, while the engine runs on.

import type { HeadEnd, HeadEndStats } from "../apps/head-end.js";
import type { EpochMicros, Micros } from "../kernel/time.js";
import type { TraceBatch } from "../ledger/trace-batch.js";
import { RunStore } from "../store/run-store.js";
import { arrivalsIn } from "./arrival-batch.js";
import { type Complaint, Complaints } from "./complaints.js";
import { hostHeadEnd, type Provisioning } from "./hosted-head-end.js";
import { notify, serve } from "./threads.js";

export class RecordingThread {
  private headEnd!: HeadEnd;
  private store!: RunStore;
  private start: EpochMicros = 0;
  private now: EpochMicros = 0;

  open(provisioning: Provisioning, folder: string, start: EpochMicros): void {
    const now = (): EpochMicros => this.now;
    this.start = start;
    this.store = new RunStore(folder, provisioning.fleets, now);
    this.headEnd = hostHeadEnd(provisioning, now, this.store, new Complaints(notify<Complaint>));
  }

  record(batch: Uint8Array): void {
    for (const { at, fleet, sender, topic, payload } of arrivalsIn(batch)) {
      this.now = this.start + at;
      if (topic === undefined) this.headEnd.receive(fleet, sender, payload);
      else this.headEnd.receivePublish(fleet, topic, payload);
    }
  }

  addTraces(batch: TraceBatch): void {
    this.store.addTraces(batch);
  }

  commit(): void {
    this.store.commit();
  }

  close(elapsed: Micros): HeadEndStats {
    this.now = this.start + elapsed;
    // Summing up records what has expired.
    const stats = this.headEnd.stats();
    this.store.close();
    return stats;
  }
}

serve(new RecordingThread());
