import type { Fleet } from "../device/fleet.js";
import type { RandomKey } from "../kernel/random.js";
import { type Micros, millis, SECOND } from "../kernel/time.js";
import type { Tower } from "../network/tower.js";
import type { Qos } from "../radio/cell.js";
import { RADIOS } from "../radio/registry.js";

/** Assumption: a polled flow is polled once in each cycle of the mains, unless it sends more often than that. */
const POLL_INTERVAL: Micros = millis(20);
/** Such a flow has no other way to ask, so with rarer grants its TCP would time out before it was heard. */
export const LONGEST_GRANT_INTERVAL: Micros = SECOND;

/** What a device with these options asks of its cell. */
function qosOf(fleet: Fleet, variant: Record<string, unknown>): Qos {
  const { service, qci, grant } = fleet.parts.plan.options;
  const { kind, bytes, every } = fleet.parts.definition.traffic(variant);
  const usualInterval = Math.min(every, service === "rtps" ? POLL_INTERVAL : LONGEST_GRANT_INTERVAL);
  return {
    service,
    qci,
    grantBytes: grant.size ?? fleet.session.airBytes(kind, bytes),
    grantEvery: grant.every ?? usualInterval,
  };
}

/** Gives each device a cell and a place in it, from its own random numbers, whatever the radio. */
export function placeFleet(fleet: Fleet, towers: readonly Tower[], key: RandomKey): void {
  const { plan, modems } = fleet.parts;
  const { cells, listed, options } = plan;
  const qosByVariant = plan.variants.map((variant) => qosOf(fleet, variant));
  for (let device = 0; device < plan.size; device++) {
    const random = key.stream(device);
    const listedCell = listed?.cell[device] ?? -1;
    const cell = listedCell >= 0 ? listedCell : (cells[device % cells.length] as number);
    // The square root spreads devices evenly over the disc.
    const drawn = (towers[cell] as Tower).options.radius * Math.sqrt(random.next());
    const listedDistance = listed?.distanceMetres[device] ?? Number.NaN;
    const distanceMetres = Number.isNaN(listedDistance) ? (options.distance ?? drawn) : listedDistance;
    const qos = qosByVariant[listed?.variant[device] ?? 0] as Qos;
    modems.attach(cell, { distanceMetres, shadowingSigmas: random.normal() }, qos);
  }
}

/** The time over which a fleet's first connections are spread. */
export function connectOver({ parts: { plan } }: Fleet, towers: readonly Tower[]): Micros {
  const perSecond = Math.min(...plan.cells.map((cell) => RADIOS[(towers[cell] as Tower).options.radio].joinsPerSecond));
  return plan.options.connectOver ?? Math.floor((plan.size / plan.cells.length / perSecond) * SECOND);
}
