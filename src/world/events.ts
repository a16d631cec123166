import type { Fleet } from "../device/fleet.js";
import { Column } from "../kernel/column.js";
import { roundedMillis } from "../kernel/histogram.js";
import type { Kernel, Schedule } from "../kernel/kernel.js";
import type { Random, RandomKey } from "../kernel/random.js";
import type { Micros } from "../kernel/time.js";
import { EVENTS, type EventPlan } from "./event-options.js";
import type { EventResult } from "./results.js";

function act(fleet: Fleet, device: number, event: string): void {
  if (event === "power-off" || event === "power-on") fleet.power.setMains(device, event === "power-on");
  else if (event === "link-down" || event === "link-up") fleet.setLink(device, event === "link-up");
  else fleet.applyEvent(device, event);
}

/** A condition that events put one fleet's devices in, such as a power cut. Where they overlap, it ends with the last. */
class Condition {
  private readonly holds = Column.int32();
  /** Rises when a device is freed outright, which voids the undoing that earlier events still have to come. */
  private readonly generations = Column.int32();
  private readonly expireAt: Schedule<{ device: number; generation: number }>;

  constructor(
    private readonly kernel: Kernel,
    private readonly fleet: Fleet,
    private readonly event: string,
    private readonly undo: string,
  ) {
    this.expireAt = kernel.handler(({ device, generation }) => {
      if (generation === this.generations.get(device) && this.holds.add(device, -1) === 0) act(fleet, device, undo);
    });
  }

  begin(device: number, lasting: Micros | undefined): void {
    this.holds.add(device, 1);
    if (lasting !== undefined)
      this.expireAt(this.kernel.now + lasting, { device, generation: this.generations.get(device) });
    act(this.fleet, device, this.event);
  }

  end(device: number): void {
    this.holds.set(device, 0);
    this.generations.add(device, 1);
    act(this.fleet, device, this.undo);
  }
}

function choose(fleet: Fleet, listed: number[] | undefined, { cells, share }: EventPlan, random: Random): number[] {
  const { plan, modems } = fleet.parts;
  const names = new Set(cells);
  const all = listed ?? Array.from({ length: plan.size }, (_, device) => device);
  const candidates = all.filter((device) => !cells || names.has(modems.towerOf(device).name));
  return share < 1 ? random.shuffle(candidates).slice(0, Math.round(share * candidates.length)) : candidates;
}

/** Applies events to devices, undoes them after their `for`, and keeps the list of those that have happened. */
export class Events {
  readonly history: EventResult[] = [];
  private readonly conditions = new Map<string, Condition>();
  private readonly timesDrawn = new Map<string, number>();

  constructor(
    private readonly kernel: Kernel,
    private readonly fleets: readonly Fleet[],
    private readonly key: RandomKey,
  ) {}

  /** Returns how many devices the event strikes. */
  apply(event: EventPlan): number {
    const { kernel } = this;
    let devices = 0;
    for (const target of event.targets) {
      const fleet = this.fleets[target.fleet] as Fleet;
      const random = this.randomFor(fleet, event.do);
      const strikeAt = kernel.indexHandler(this.striker(fleet, event));
      for (const device of choose(fleet, target.devices, event, random)) {
        strikeAt(kernel.now + random.below(event.over), device);
        devices++;
      }
    }
    this.history.push({
      atMs: roundedMillis(kernel.now),
      do: event.do,
      devices,
      forMs: event.for && roundedMillis(event.for),
    });
    return devices;
  }

  /** Keyed by what and when, so that adding another event or fleet does not change whom this one strikes. */
  private randomFor(fleet: Fleet, event: string): Random {
    const name = `${fleet.parts.plan.name} ${event} ${this.kernel.now}`;
    const turn = this.timesDrawn.get(name) ?? 0;
    this.timesDrawn.set(name, turn + 1);
    return this.key.child(name).stream(turn);
  }

  private striker(fleet: Fleet, event: EventPlan): (device: number) => void {
    const [begins, undo] =
      Object.entries(EVENTS).find((pair) => pair[1] !== undefined && pair.includes(event.do)) ?? [];
    if (begins === undefined || undo === undefined) return (device) => act(fleet, device, event.do);
    const name = `${fleet.parts.plan.name} ${begins}`;
    const condition = this.conditions.get(name) ?? new Condition(this.kernel, fleet, begins, undo);
    this.conditions.set(name, condition);
    return event.do === begins ? (device) => condition.begin(device, event.for) : (device) => condition.end(device);
  }
}
