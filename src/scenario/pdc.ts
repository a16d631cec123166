import type { z } from "zod";
import type { Concentration } from "../apps/pdc/options.js";
import type { PeerAddress } from "../protocols/addressing/peers.js";
import type { Names } from "./names.js";
import { parsePeerUrl } from "./peer-url.js";
import { at, fail, type Path } from "./problems.js";
import type { pdcKeys } from "./schema.js";

const PDC: Path = ["headEnd", "pdc"];
/** It keeps nine bytes for each input in each of some hundreds of sets. */
const MAX_INPUTS = 100_000;

export interface PdcPlan extends Concentration {
  listen: number | undefined;
  to: PeerAddress | undefined;
}

export function readPdc({ fleet, listen, to, ...options }: z.output<typeof pdcKeys>, names: Names): PdcPlan {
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
  return { options, fleets: inputs.map(({ name }) => name), listen, to: url };
}
