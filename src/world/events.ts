import type { Fleet } from "../device/fleet.js";
import type { Kernel } from "../kernel/kernel.js";
import type { Random, RandomKey } from "../kernel/random.js";
import { EVENTS, type EventPlan } from "./event-options.js";

/** Ends every cut or failure that holds a device, however many overlap. */
const ALL = Number.NEGATIVE_INFINITY;

function strike(fleet: Fleet, device: number, event: string, isUndoing: boolean): void {
  if (event === "power-off") fleet.power.countCut(device, 1);
  else if (event === "power-on") fleet.power.countCut(device, isUndoing ? -1 : ALL);
  else if (event === "link-down") fleet.countLinkFailure(device, 1);
  else if (event === "link-up") fleet.countLinkFailure(device, isUndoing ? -1 : ALL);
  else fleet.applyEvent(device, event);
}

function choose(fleet: Fleet, listed: number[] | undefined, { cells, share }: EventPlan, random: Random): number[] {
  const { plan, modems } = fleet.parts;
  const names = new Set(cells);
  const all = listed ?? Array.from({ length: plan.size }, (_, device) => device);
  const candidates = all.filter((device) => !cells || names.has(modems.towerOf(device).name));
  return share < 1 ? random.shuffle(candidates).slice(0, Math.round(share * candidates.length)) : candidates;
}

/** Applies an event now, and schedules its undoing. Returns how many devices it strikes. */
export function applyEvent(event: EventPlan, fleets: readonly Fleet[], kernel: Kernel, key: RandomKey): number {
  let struck = 0;
  for (const target of event.targets) {
    const fleet = fleets[target.fleet] as Fleet;
    // Keyed by what and when, so that adding another event or fleet does not change who this one strikes.
    const random = key.child(`${fleet.parts.plan.name} ${event.do} ${kernel.now}`).stream();
    const undo = EVENTS[event.do];
    const strikeAt = kernel.indexHandler((device) => strike(fleet, device, event.do, false));
    const undoAt = undo && kernel.indexHandler((device) => strike(fleet, device, undo, true));
    for (const device of choose(fleet, target.devices, event, random)) {
      const at = kernel.now + random.below(event.over);
      strikeAt(at, device);
      if (undoAt && event.for !== undefined) undoAt(at + event.for, device);
      struck++;
    }
  }
  return struck;
}
