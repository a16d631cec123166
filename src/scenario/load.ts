import { basename, extname } from "node:path";
import { validateDetailed } from "node-cron";
import { z } from "zod";
import type { FleetPlan } from "../device/fleet-plan.js";
import { InputError } from "../kernel/errors.js";
import { type EpochMicros, MILLISECOND, type Micros } from "../kernel/time.js";
import type { TimeZone } from "../kernel/time-zone.js";
import { Expectation } from "../ledger/expectation.js";
import { METER_PAYLOADS } from "../protocols/metering/codecs.js";
import { type EventPlan, eventOptions } from "../world/event-options.js";
import type { WorldPlan } from "../world/plan.js";
import { Cells } from "./cells.js";
import { ScenarioDocument } from "./document.js";
import { Names } from "./events.js";
import { readFleets } from "./fleets.js";
import { applyOverrides, type Overrides } from "./overrides.js";
import { type PeerAddress, parsePeerUrl } from "./peer-url.js";
import { at, each, fail, formatPath, type Path, type Problem, ProblemsError, type Tree } from "./problems.js";
import { type jobOptions, scenarioOptions } from "./schema.js";
import { readInstant, timeZoneNamed } from "./table/dates.js";
import { validate } from "./validate.js";

const MAX_PROBLEMS_SHOWN = 10;
/** A meter reports intervals from before the start, and C37.118 counts seconds from 1970 in 32 bits. */
const START_RANGE = [Date.UTC(1971, 0), Date.UTC(2096, 0)].map((ms) => ms * MILLISECOND) as [EpochMicros, EpochMicros];

export type { Overrides };

export interface Job {
  cron: string;
  fleet: number;
}

/** A scenario that has been checked, with its files read. */
export interface Scenario {
  name: string;
  duration: Micros | undefined;
  start: EpochMicros | undefined;
  maxLag: Micros;
  world: WorldPlan;
  broker: { port: number | undefined; wsPort: number | undefined; outside: PeerAddress | undefined };
  webSocketPort: number;
  /** For each fleet: where its `to` points. */
  peers: (PeerAddress | undefined)[];
  jobs: Job[];
  expectations: Expectation[];
  warnings: string[];
  /** The scenario with every default filled in, and environment variables left as they were written. */
  resolved: Tree;
  /** These two check what a running testbed is given. They throw an InputError. */
  planEvent(event: unknown): EventPlan;
  planExpectation(text: string): Expectation;
}

function readStart(text: string | undefined, zone: TimeZone): EpochMicros | undefined {
  if (text === undefined) return undefined;
  const start = at(["start"], () => readInstant(text, zone));
  return start >= START_RANGE[0] && start < START_RANGE[1] ? start : fail(["start"], "must lie between 1971 and 2095");
}

function readJob(job: z.output<typeof jobOptions>, path: Path, names: Names, fleets: FleetPlan[]): Job {
  const [error] = validateDetailed(job.cron).errors;
  if (error)
    fail([...path, "cron"], `${error.message}. Write five fields, or six with seconds first, as in "*/2 * * * *"`);
  const fleet = names.fleet(job.fleet, [...path, "fleet"]);
  const { format, via, options, device } = fleets[fleet] as FleetPlan;
  if (!METER_PAYLOADS.some((payload) => payload === format.protocol))
    fail([...path, "fleet"], `only meters can be read, and this fleet is of ${device}s`);
  if (via === "udp")
    fail(
      [...path, "fleet"],
      "meters on a shared UDP socket cannot be addressed. Give the fleet `via: mqtt` or `via: ws`",
    );
  if (options.to !== undefined)
    fail(
      [...path, "fleet"],
      "jobs run in the built-in head-end, and this fleet has its own peer. Remove its `to`, or the job",
    );
  return { cron: job.cron, fleet };
}

function readExpectation(text: string, path: Path, names: Names): Expectation {
  const expectation = at(path, () => new Expectation(text));
  names.fleet(expectation.fleet, path);
  return expectation;
}

function resolveScenario(document: ScenarioDocument): Scenario {
  const options = validate(scenarioOptions, document.root, []);
  const { seed, duration, timezone, maxLag, headEnd } = options;
  const { port, wsPort, url } = headEnd.broker;
  const warnings: string[] = [];
  const warn = (path: Path, message: string): void => void warnings.push(document.describe(path, message));
  const zone = at(["timezone"], () => timeZoneNamed(timezone));
  if (url !== undefined && (port ?? wsPort) !== undefined)
    fail(["headEnd", "broker", "url"], "names an outside broker, so remove `port` and `wsPort`");
  const outside = url === undefined ? undefined : at(["headEnd", "broker", "url"], () => parsePeerUrl(url, ["mqtt"]));

  const cells = new Cells(options.cells);
  const fleets = readFleets(options.fleets, { folder: document.folder, zone, cells, warn });
  const names = new Names(fleets.plans, cells);
  const events = each(options.events, (event, index) => {
    if (event.at >= (duration ?? Number.POSITIVE_INFINITY))
      warn(["events", index, "at"], "is not before the end of the run, so it will not happen");
    return names.event(event, event.at, ["events", index]);
  });
  const name = options.name ?? basename(document.label, extname(document.label));
  const resolved: Tree = {
    ...z.encode(scenarioOptions, { ...options, name }),
    cells: cells.resolved,
    fleets: fleets.resolved,
  };
  delete resolved.$schema;
  document.variables.restore(resolved, document.folder);
  const whileRunning = <T>(read: () => T): T =>
    asInputError(read, ({ path, message }) => `${formatPath(path)}: ${document.variables.hide(path, message)}`);
  return {
    name,
    duration,
    start: readStart(options.start, zone),
    maxLag,
    world: { seed, timezone, cells: cells.plans, fleets: fleets.plans, events, gateway: headEnd.gateway },
    broker: { port, wsPort, outside },
    webSocketPort: headEnd.webSocketPort,
    peers: fleets.plans.map(({ options: { to }, via }) => (to === undefined ? undefined : parsePeerUrl(to, [via]))),
    jobs: each(headEnd.jobs, (job, index) => readJob(job, ["headEnd", "jobs", index], names, fleets.plans)),
    expectations: each(options.expect, (text, index) => readExpectation(text, ["expect", index], names)),
    warnings,
    resolved,
    planEvent: (event) => whileRunning(() => names.event(validate(eventOptions, event, ["event"]), 0, ["event"])),
    planExpectation: (text) => whileRunning(() => readExpectation(text, ["expectation"], names)),
  };
}

function asInputError<T>(read: () => T, describe: (problem: Problem) => string): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof ProblemsError)) throw error;
    const lines = error.problems.slice(0, MAX_PROBLEMS_SHOWN).map(describe);
    const hidden = error.problems.length - lines.length;
    throw new InputError([...lines, ...(hidden > 0 ? [`and ${hidden} more`] : [])].join("\n"));
  }
}

/** Reads a scenario from a YAML or JSON file, or from an object. Throws an InputError that names file, line, key and fix. */
export function loadScenario(source: string | object, overrides: Overrides = {}): Scenario {
  const document = typeof source === "string" ? ScenarioDocument.fromFile(source) : ScenarioDocument.fromObject(source);
  return asInputError(
    () => {
      applyOverrides(document, overrides);
      document.variables.expand(process.env, document.root);
      return resolveScenario(document);
    },
    ({ path, message }) => document.describe(path, message),
  );
}
