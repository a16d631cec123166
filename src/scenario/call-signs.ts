// Whether a PDC can tell a scenario's PMUs apart.

import { definitionOf } from "../../devices/registry.js";
import type { CallSign } from "../device/definition.js";
import type { FleetPlan } from "../device/fleet-plan.js";
import { deviceIds } from "../protocols/addressing/device-ids.js";
import { formatPeer } from "../protocols/addressing/peers.js";
import { NAME_BYTES } from "../protocols/c37118/config.js";
import { isBare } from "../protocols/payload-format.js";
import type { Connection } from "./connections.js";
import type { PdcPlan } from "./pdc.js";
import type { WarnAt } from "./problems.js";

/** One for each device, or none for a kind of device that has none. */
export function callSignsOf({
  device,
  size,
  ids: source,
  variants,
  listed,
}: Pick<FleetPlan, "device" | "size" | "ids" | "variants" | "listed">): CallSign[] {
  const { callSign } = definitionOf(device);
  const [fleetOptions = {}] = variants;
  const ids = deviceIds(source);
  if (!callSign) return [];
  return Array.from({ length: size }, (_, index) =>
    callSign(variants[listed?.variant[index] ?? 0] ?? fleetOptions, index, ids.at(index), fleetOptions),
  );
}

/** Warns once for each fleet that has an IDCODE which came before. */
function checkIdCodes(fleets: FleetPlan[], codesOf: (sign: CallSign) => number[], where: string, warn: WarnAt): void {
  const owners = new Map<number, string>();
  let highest = 0;
  for (const plan of fleets) {
    const ids = deviceIds(plan.ids);
    const free = highest + 1;
    let clash: string | undefined;
    for (const [device, sign] of callSignsOf(plan).entries()) {
      for (const code of codesOf(sign)) {
        if (owners.has(code)) clash ??= `${ids.at(device)} and ${owners.get(code)} both have IDCODE ${code} ${where}`;
        else owners.set(code, ids.at(device));
        highest = Math.max(highest, code);
      }
    }
    const fix = plan.listed ? "Give each its own `idCode`" : `Set \`idCode: ${free}\``;
    if (clash) warn(["fleets", plan.name], `${clash}. ${fix}`);
  }
}

function checkStations(plan: FleetPlan, warn: WarnAt): void {
  const names = new Set(callSignsOf(plan).flatMap(({ sources }) => sources.map(({ station }) => station)));
  if (new Set([...names].map((name) => name.slice(0, NAME_BYTES))).size < names.size)
    warn(
      ["fleets", plan.name],
      `CFG-2 holds ${NAME_BYTES} characters of a station's name, and some are alike that far. Set a shorter \`station\``,
    );
}

export function checkCallSigns(
  fleets: readonly { plan: FleetPlan; connection: Connection }[],
  pdc: PdcPlan | undefined,
  warn: WarnAt,
): void {
  const byPeer = new Map<string, FleetPlan[]>();
  const ofPmus = fleets.filter(({ plan }) => plan.format.protocol === "c37118");
  for (const { plan, connection } of ofPmus) {
    checkStations(plan, warn);
    // A topic, a path or a port of its own names a stream. The built-in head-end has a port for each fleet.
    if (!isBare(plan.via) || (plan.listening && !connection.to)) continue;
    const where = connection.to ? `at ${formatPeer(connection.to)}` : `in fleet ${plan.name}`;
    byPeer.set(where, [...(byPeer.get(where) ?? []), plan]);
  }
  for (const [where, plans] of byPeer) checkIdCodes(plans, ({ idCode }) => [idCode], where, warn);
  if ((pdc?.listen ?? pdc?.to) === undefined) return;
  const inputs = ofPmus.map(({ plan }) => plan).filter(({ name }) => pdc?.fleets.includes(name));
  checkIdCodes(inputs, ({ sources }) => sources.map(({ idCode }) => idCode), "in the PDC's output", warn);
}
