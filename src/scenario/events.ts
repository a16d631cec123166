import { DEVICES } from "../../devices/registry.js";
import type { FleetPlan } from "../device/fleet-plan.js";
import type { Micros } from "../kernel/time.js";
import { type DeviceIds, deviceIds } from "../protocols/addressing/device-ids.js";
import { EVENTS, type EventOptions, type EventPlan, FAULTS } from "../world/event-options.js";
import type { Cells } from "./cells.js";
import { fail, type Path } from "./problems.js";
import { advice } from "./spelling.js";

/** Looks up the names that events, jobs and expectations use. */
export class Names {
  private readonly ids: DeviceIds[];

  constructor(
    private readonly fleets: readonly FleetPlan[],
    private readonly cells: Cells,
  ) {
    this.ids = fleets.map(({ ids }) => deviceIds(ids));
  }

  fleet(name: string, path: Path): number {
    const names = this.fleets.map((fleet) => fleet.name);
    return names.includes(name)
      ? names.indexOf(name)
      : fail(path, `there is no fleet "${name}". ${advice(name, names)}`);
  }

  event(event: EventOptions, at: Micros, path: Path): EventPlan {
    const action = event.do;
    if (event.for !== undefined && EVENTS[action] === undefined)
      fail([...path, "for"], `${action} cannot be undone. Remove "for"`);
    const takesIt = (fleet: number): boolean =>
      action in FAULTS || action in (DEVICES[this.fleets[fleet]?.device ?? ""]?.events ?? {});
    const named =
      event.fleet === undefined ? undefined : [event.fleet].flat().map((name) => this.fleet(name, [...path, "fleet"]));
    const candidates = [...new Set(named ?? this.fleets.keys())];
    const targets = event.devices
      ? this.listed(event.devices.map(String), candidates, [...path, "devices"])
      : candidates.filter((fleet) => named || takesIt(fleet)).map((fleet) => ({ fleet }));

    const misfit = targets.find(({ fleet }) => !takesIt(fleet));
    if (misfit || targets.length === 0) {
      const kind = Object.keys(DEVICES).find((name) => action in (DEVICES[name]?.events ?? {}));
      const fleet = misfit && this.fleets[misfit.fleet];
      fail(
        [...path, "do"],
        `${action} is for a ${kind}, and ${fleet ? `fleet ${fleet.name} is of ${fleet.device}s` : "the scenario has none"}`,
      );
    }
    const cells = event.cell === undefined ? undefined : this.cells.select(event.cell, [...path, "cell"]);
    const cellNames = cells?.map((cell) => this.cells.plans[cell]?.name as string);
    return {
      at,
      do: action,
      targets,
      cells: cellNames,
      share: event.share ?? 1,
      over: event.over ?? 0,
      for: event.for,
    };
  }

  private listed(devices: string[], fleets: number[], path: Path): EventPlan["targets"] {
    const byFleet = new Map<number, Set<number>>();
    devices.forEach((id, place) => {
      const fleet = fleets.find((candidate) => this.ids[candidate]?.indexOf(id) !== undefined);
      if (fleet === undefined) {
        const ranges = fleets
          .slice(0, 5)
          .map((candidate) => this.ids[candidate] as DeviceIds)
          .map((ids) => `${ids.at(0)} to ${ids.at(ids.count - 1)}`);
        fail([...path, place], `there is no device "${id}". Ids run from ${ranges.join(", and ")}`);
      }
      byFleet.set(fleet, (byFleet.get(fleet) ?? new Set<number>()).add(this.ids[fleet]?.indexOf(id) as number));
    });
    return [...byFleet].map(([fleet, indexes]) => ({ fleet, devices: [...indexes] }));
  }
}
