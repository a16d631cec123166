import type { FleetPlan } from "../device/fleet-plan.js";
import { fail, formatPath, type Path } from "./problems.js";

/** One port that the scenario fixes. */
export interface FixedPort {
  path: Path;
  via: string;
  port: number | undefined;
}

/** A fleet that listens takes a port for each device, which is easily forgotten. */
export function checkPortsDiffer(plans: readonly FleetPlan[], others: readonly FixedPort[]): void {
  const ranges = plans.flatMap(({ name, size, listening, options: { listen } }) =>
    listen && listening ? { name, via: listening.via, first: listen, last: listen + size - 1 } : [],
  );
  for (const [place, { name, via, first, last }] of ranges.entries()) {
    const path = ["fleets", name, "listen"];
    const other = ranges
      .slice(0, place)
      .find((range) => range.via === via && range.first <= last && first <= range.last);
    if (other)
      fail(
        path,
        `fleet ${other.name} has the ports ${other.first} to ${other.last}, one for each device. Start at ${other.last + 1}`,
      );
    const inside = others.find(({ via: its, port = 0 }) => its === via && port >= first && port <= last);
    if (inside)
      fail(
        path,
        `takes the ports ${first} to ${last}, one for each device, and ${formatPath(inside.path)} has ${inside.port}. Move one of the two`,
      );
  }
}
