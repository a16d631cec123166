import type { z } from "zod";
import { definitionOf } from "../../devices/registry.js";
import type { Concentration } from "../apps/pdc/options.js";
import type { FleetPlan } from "../device/fleet-plan.js";
import type { PeerAddress } from "../protocols/addressing/peers.js";
import { framesPerSecond } from "../protocols/c37118/slots.js";
import type { Names } from "./names.js";
import { parsePeerUrl } from "./peer-url.js";
import { at, fail, type Path, type WarnAt } from "./problems.js";
import type { pdcKeys } from "./schema.js";

const PDC: Path = ["headEnd", "pdc"];
/** It keeps nine bytes for each input in each of some hundreds of sets. */
const MAX_INPUTS = 100_000;

export interface PdcPlan extends Concentration {
  listen: number | undefined;
  to: PeerAddress | undefined;
}

/** The fastest input's rate, so that the output's does not depend on who is heard first. */
function fastestRate(inputs: readonly FleetPlan[], warn: WarnAt): number | undefined {
  const formats = inputs.flatMap(({ device, variants }) => variants.map((own) => definitionOf(device).format(own)));
  const rates = [...new Set(formats.flatMap((format) => (format.protocol === "c37118" && format.rate) || []))];
  const [fastest] = rates.sort((a, b) => framesPerSecond(b) - framesPerSecond(a));
  if (fastest === undefined) return undefined;
  const fits = (rate: number): boolean => (rate > 0 ? fastest % rate === 0 : fastest > 0 || rate % fastest === 0);
  const misfit = rates.find((rate) => !fits(rate));
  if (misfit !== undefined)
    warn(
      PDC,
      `its rate is ${fastest}, so it drops those frames of the PMUs at ${misfit} that fall between. Set \`rate\`, or name fewer in \`fleet\``,
    );
  return fastest;
}

export function readPdc(
  { fleet, listen, to, ...options }: z.output<typeof pdcKeys>,
  names: Names,
  warn: WarnAt,
): PdcPlan {
  const fleetPath = [...PDC, "fleet"];
  const ofPmus = names.fleets.filter(({ format }) => format.protocol === "c37118");
  const named =
    fleet === undefined ? undefined : [fleet].flat().map((name) => names.fleets[names.fleet(name, fleetPath)]);
  const misfit = named?.find((plan) => plan && !ofPmus.includes(plan));
  if (misfit) fail(fleetPath, `fleet ${misfit.name} sends no C37.118. Name a fleet of PMUs`);
  const inputs = ofPmus.filter((plan) => named?.includes(plan) ?? true);
  if (inputs.length === 0) fail(PDC, "has nothing to concentrate. Add a fleet of PMUs, or remove it");
  if (inputs.reduce((sum, { size }) => sum + size, 0) > MAX_INPUTS)
    fail(PDC, `is past the limit of ${MAX_INPUTS} inputs. Name fewer in \`fleet\``);
  const url = to === undefined ? undefined : at([...PDC, "to"], () => parsePeerUrl(to, ["udp"]));
  if (url?.login) fail([...PDC, "to"], "udp has no login. Remove it");
  const rate = options.rate ?? fastestRate(inputs, warn);
  return { options: { ...options, rate }, fleets: inputs.map(({ name }) => name), listen, to: url };
}
