import type { Input } from "../bridge/outside.js";
import type { Schedule } from "../kernel/kernel.js";
import type { Micros } from "../kernel/time.js";
import type { EventPlan } from "../world/event-options.js";
import type { World } from "../world/world.js";

/** An event that was applied by hand. */
export interface Command {
  type: "event";
  plan: EventPlan;
  /** As it would be written. */
  resolved: object;
  /** Hears how many devices it struck. */
  done?(devices: number): void;
}

export type Entry = Input | Command;

/**
 * The one door by which the real world reaches the engine. What happens inside depends only on the time and the order
 * of the entries, and not on how far the engine had got when each was posted. That is what makes a replay exact.
 */
export class Inbox {
  private readonly enterAt: Schedule<Entry>;

  constructor(
    private readonly world: World,
    private readonly onEntry?: (at: Micros, entry: Entry) => void,
  ) {
    this.enterAt = world.kernel.handler((entry) => this.enter(entry), "input");
  }

  /** An instant that has begun takes no more. */
  post(at: Micros, entry: Entry): void {
    this.enterAt(Math.max(at, this.world.kernel.now + 1), entry);
  }

  /** At once. Only for a command that comes before the run has begun, which makes its time 0. */
  enter(entry: Entry): void {
    const { world } = this;
    this.onEntry?.(world.kernel.now, entry);
    if (entry.type !== "event") world.handle(entry);
    else {
      const devices = world.apply(entry.plan);
      entry.done?.(devices);
    }
  }
}
