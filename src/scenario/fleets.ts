import { resolve } from "node:path";
import { z } from "zod";
import { DEVICES } from "../../devices/registry.js";
import type { DeviceDefinition } from "../device/definition.js";
import type { FleetPlan } from "../device/fleet-plan.js";
import { type FleetOptions, MAX_DEVICES } from "../device/options.js";
import { type ProfileOption, profileKey } from "../grid/profile-options.js";
import { MINUTE, type Micros } from "../kernel/time.js";
import type { TimeZone } from "../kernel/time-zone.js";
import { deviceIds } from "../protocols/addressing/device-ids.js";
import { Topics } from "../protocols/addressing/topics.js";
import { type Cells, readKind } from "./cells.js";
import { readInventory } from "./inventory.js";
import { parsePeerUrl } from "./peer-url.js";
import { at, each, fail, type Path, type Tree } from "./problems.js";
import { readProfile } from "./profile.js";
import { fleetOptions } from "./schema.js";
import { validate } from "./validate.js";

const MAX_FLEETS = 1000;
const USUAL_KEEP_ALIVE: Micros = MINUTE;

export interface FleetReading {
  folder: string;
  zone: TimeZone;
  cells: Cells;
  warn(path: Path, message: string): void;
}

function withFullPath(profile: ProfileOption, folder: string): ProfileOption {
  const full = (file: string): string => resolve(folder, file.replaceAll("\\", "/"));
  return typeof profile === "string" ? full(profile) : { ...profile, file: full(profile.file) };
}

/** Reads each file that some device replays, once. */
function readProfiles(variants: Tree[], path: Path, { folder, zone, warn }: FleetReading): FleetPlan["profiles"] {
  const profiles: FleetPlan["profiles"] = {};
  for (const variant of variants) {
    if (variant.profile === undefined) continue;
    const option = withFullPath(variant.profile as ProfileOption, folder);
    variant.profile = option;
    const details = typeof option === "string" ? { file: option } : option;
    profiles[profileKey(option)] ??= at(path, () => readProfile(details, zone, (message) => warn(path, message)));
  }
  return profiles;
}

function readFleet(name: string, input: unknown, reading: FleetReading): { plan: FleetPlan; resolved: Tree } {
  const path = ["fleets", name];
  const device = readKind(input, "device", Object.keys(DEVICES), path);
  const definition = DEVICES[device] as DeviceDefinition;
  const schema = fleetOptions(device);
  const all: Tree = validate(schema, input, path);
  const options = all as FleetOptions;
  const own = Object.fromEntries(Object.entries(all).filter(([key]) => key in definition.options));

  const { to, inventory: inventoryFile } = options;
  const peer =
    to === undefined
      ? undefined
      : at([...path, "to"], () => parsePeerUrl(to, options.via ? [options.via] : definition.vias));
  options.via ??= peer?.via ?? definition.vias[0];
  at([...path, "topic"], () => new Topics(options.topic, name));
  const cells = reading.cells.select(options.cell, [...path, "cell"]);
  if (inventoryFile !== undefined && options.id !== undefined)
    fail([...path, "id"], "the inventory gives the ids. Remove one of the two");
  if (inventoryFile !== undefined) options.inventory = withFullPath(inventoryFile, reading.folder) as string;

  const inventoryPath = [...path, "inventory"];
  const warn = (message: string): void => reading.warn(inventoryPath, message);
  const source = {
    definition,
    own,
    written: input as Tree,
    count: options.count,
    cells: reading.cells,
    fleetCells: cells,
    warn,
  };
  const inventory =
    options.inventory === undefined
      ? undefined
      : at(inventoryPath, () => readInventory(options.inventory as string, source));
  options.count ??= inventory?.ids.length ?? 1;
  const ids = inventory ? { list: inventory.ids } : { pattern: options.id ?? `${name}-{n}`, count: options.count };
  at([...path, "id"], () => deviceIds(ids));

  const variants = inventory?.variants ?? [own];
  for (const variant of variants) {
    const problem = definition.check?.(variant, { size: options.count, via: options.via });
    if (problem) fail([...path, problem.key], problem.message);
  }
  const profiles = readProfiles(variants, [...path, "profile"], reading);
  // Its profile now has a full path.
  Object.assign(all, own);
  const keepAlive =
    options.keepAlive ??
    variants.reduce((longest, variant) => Math.max(longest, definition.keepAlive?.(variant) ?? USUAL_KEEP_ALIVE), 0);
  const format = definition.format(own);
  const plan = {
    name,
    device,
    size: options.count,
    ids,
    via: options.via,
    format,
    keepAlive,
    options,
    variants,
    cells,
    profiles,
  };
  return {
    plan: { ...plan, listed: inventory?.listed },
    resolved: z.encode(schema, all as z.output<typeof schema>),
  };
}

/** An id is a device's MQTT client id too, so two alike would push each other off the broker. */
function checkIdsDiffer(plans: FleetPlan[]): void {
  const fleets = plans.map((plan) => ({ plan, ids: deviceIds(plan.ids) }));
  for (const { plan, ids } of fleets) {
    // Two patterns that overlap do so at the first or last id of one of them.
    const samples = "list" in plan.ids ? plan.ids.list : [ids.at(0), ids.at(ids.count - 1)];
    for (const other of fleets) {
      const shared = other.plan === plan ? undefined : samples.find((id) => other.ids.indexOf(id) !== undefined);
      if (shared !== undefined)
        fail(["fleets", plan.name], `the id "${shared}" is also in fleet ${other.plan.name}. Give each device its own`);
    }
  }
}

export function readFleets(input: Tree, reading: FleetReading): { plans: FleetPlan[]; resolved: Tree } {
  const entries = Object.entries(input);
  if (entries.length === 0)
    fail(["fleets"], "needs at least one fleet, such as `homes: { device: meter, count: 100 }`");
  if (entries.length > MAX_FLEETS) fail(["fleets"], `is past the limit: at most ${MAX_FLEETS} fleets`);
  const fleets = each(entries, ([name, fleet]) => readFleet(name, fleet, reading));
  const plans = fleets.map(({ plan }) => plan);
  const total = plans.reduce((sum, { size }) => sum + size, 0);
  if (total > MAX_DEVICES) fail(["fleets"], `is past the limit: at most ${MAX_DEVICES} devices in all, got ${total}`);
  checkIdsDiffer(plans);
  return { plans, resolved: Object.fromEntries(fleets.map(({ plan, resolved }) => [plan.name, resolved])) };
}
