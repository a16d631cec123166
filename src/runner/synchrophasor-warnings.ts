import { type EpochMicros, isoTime, MILLISECOND, type Micros, SECOND } from "../kernel/time.js";
import type { Scenario } from "../scenario/load.js";
import { servedFleets } from "./routes.js";

/** Assumption: a PDC's lag and lead limits are some seconds at the most. */
const TOLERATED_CLOCK_ERROR: Micros = 10 * SECOND;

function clockWarnings({ start, world }: Scenario, now: EpochMicros): string[] {
  const hasPmus = world.fleets.some(({ format }) => format.protocol === "c37118");
  if (!hasPmus || start === undefined || Math.abs(start - now) <= TOLERATED_CLOCK_ERROR) return [];
  const [when, verdict] = start < now ? ["past", "old"] : ["future", "far ahead"];
  return [
    `start (${isoTime(start)}) is in the ${when}, so a PDC on today's time would discard a live run's frames as too ${verdict}. Remove \`start\` to stamp them with the present`,
  ];
}

function inputWarnings(scenario: Scenario): string[] {
  const served = new Set(servedFleets(scenario).map((fleet) => scenario.world.fleets[fleet]?.name));
  const unheard = scenario.pdc?.fleets.filter((name) => !served.has(name)) ?? [];
  if (unheard.length === 0) return [];
  const outcome = unheard.length === scenario.pdc?.fleets.length ? "is left out" : "goes without them";
  return [
    `in a live run, fleets with \`to\` or \`listen\` (${unheard.join(", ")}) do not reach the built-in PDC, which ${outcome}. \`simulate\` gives it every fleet`,
  ];
}

/** What would keep a live run's frames out of a PDC: the user's own, or the built-in one. */
export const synchrophasorWarnings = (scenario: Scenario): string[] => [
  ...clockWarnings(scenario, Date.now() * MILLISECOND),
  ...inputWarnings(scenario),
];
