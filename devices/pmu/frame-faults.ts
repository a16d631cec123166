import type { Random } from "../../src/device/index.js";

/** Where a stream's frames go. A `copy` is a duplicate, and a `config` comes before the first frame that needs it. */
export type FrameSink = (frame: Buffer, kind: "data" | "copy" | "config") => void;

/** Spoils data frames on their way out. Each share is from 0 to 1. */
export class FrameFaults {
  badCrcShare = 0;
  duplicateShare = 0;
  reorderShare = 0;
  /** Goes out after the next frame. */
  private held: Buffer | undefined;

  constructor(private readonly random: Random) {}

  pass(frame: Buffer, sink: FrameSink): void {
    if (!this.held && this.random.chance(this.reorderShare)) {
      this.held = frame;
      return;
    }
    this.send(frame, sink);
    this.flush(sink);
  }

  flush(sink: FrameSink): void {
    const { held } = this;
    this.held = undefined;
    if (held) this.send(held, sink);
  }

  private send(frame: Buffer, sink: FrameSink): void {
    const last = frame.length - 1;
    if (this.random.chance(this.badCrcShare)) frame[last] = ~(frame[last] as number);
    sink(frame, "data");
    if (this.random.chance(this.duplicateShare)) sink(frame, "copy");
  }
}
