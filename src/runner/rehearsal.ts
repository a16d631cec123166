import { setImmediate } from "node:timers/promises";
import { DEVICES } from "../../devices/registry.js";
import type { Outside } from "../bridge/outside.js";
import type { FleetPlan } from "../device/fleet-plan.js";
import { type EpochMicros, MINUTE, type Micros, SECOND } from "../kernel/time.js";
import type { EventPlan } from "../world/event-options.js";
import { DeafOutside, MemoryLink } from "../world/memory-link.js";
import type { WorldPlan } from "../world/plan.js";
import { Sight } from "../world/sight/sight.js";
import { Traces } from "../world/watch/traces.js";
import { World } from "../world/world.js";
import { hostHeadEnd } from "./hosted-head-end.js";
import { rosterOf } from "./run.js";
import { wallClock } from "./wall-clock.js";

const MAX_DEVICES_PER_FLEET = 500;
const EVENTS_PER_BATCH = 2000;
const EVENTS_PER_ENCORE_TURN = 200;
const TURNS_PER_SURVEY = 100;
/** A light scenario keeps time with cold code, so it rehearses only as long as its first seconds take. */
const MAX_SECONDS = 10;
const MAX_WALL_MS = 1000;
const TRACED_DEVICES = 10;
const TRACE_BUDGET_BYTES = 500_000;
const LARGE_FLEET = 10_000;
const CUT_EVERY: Micros = 2 * MINUTE;

/** Goes on with a rehearsal that ran out of time, until then by the wall clock. Sockets get their turns. */
export type Encore = (until: EpochMicros) => Promise<void>;

/**
 * Simulates the opening of a scenario and throws the result away. JavaScript runs many times slower until it has
 * been compiled, and without this a heavy run would fall some tenths of a second behind at its start.
 */
export function rehearse(plan: WorldPlan, start: EpochMicros): Encore {
  // A user's device might keep state in its module, which a rehearsal would spoil.
  const fleets = plan.fleets
    .filter(({ device, router }) => router || Object.hasOwn(DEVICES, device))
    .map((fleet) => {
      const size = Math.min(fleet.size, MAX_DEVICES_PER_FLEET);
      const behind = fleet.behind && { ...fleet.behind, count: Math.min(fleet.behind.count, MAX_DEVICES_PER_FLEET) };
      return { ...fleet, size, behind, startingSize: size, options: { ...fleet.options, ramp: undefined } };
    });
  // Cutting a fleet down thins its traffic, so the rehearsal covers more time to make up for it.
  const thinning = Math.max(...plan.fleets.map(({ size }) => size / MAX_DEVICES_PER_FLEET), 1);
  const end = MAX_SECONDS * SECOND * thinning;
  const unfinished: [World, WorldPlan][] = [];
  for (const stage of [withHeadEnd, withClients]) {
    const cast = fleets.filter(
      ({ listening, router }) => router || (listening !== undefined) === (stage === withClients),
    );
    if (cast.every(({ router }) => router)) continue;
    const deadline = performance.now() + MAX_WALL_MS;
    const script = { ...plan, fleets: cast, events: powerCuts(plan, cast, end), watched: [] };
    const world = stage(script, start);
    while (!world.kernel.advanceTo(end, EVENTS_PER_BATCH) && performance.now() < deadline);
    if (world.kernel.now < end) unfinished.push([world, script]);
  }
  return async (until) => {
    await Promise.all(unfinished.splice(0).map(([world, script]) => playWatched(world, script, end, until)));
  };
}

/** As if a dashboard were open, so that one that opens finds the code ready for it. */
async function playWatched(world: World, plan: WorldPlan, end: Micros, until: EpochMicros): Promise<void> {
  const sight = new Sight(world, plan);
  for (let turn = 0; wallClock() < until && !world.kernel.advanceTo(end, EVENTS_PER_ENCORE_TURN); turn++) {
    if (turn % TURNS_PER_SURVEY === 0) Array.from(sight.survey({ part: 0, parts: 1, detailed: [] }));
    await setImmediate();
  }
}

/** A large fleet's last gasps come far faster than its readings, and from the first moment. */
function powerCuts({ events, fleets }: WorldPlan, cast: readonly FleetPlan[], end: Micros): EventPlan[] {
  const cut = events.find(
    (event) => event.do === "power-off" && event.targets.some(({ fleet }) => (fleets[fleet]?.size ?? 0) >= LARGE_FLEET),
  );
  if (!cut) return [];
  const targets = cast.flatMap(({ router }, fleet) => (router ? [] : { fleet }));
  const everyone = { ...cut, targets, cells: undefined, buses: undefined, over: SECOND, for: 2 * SECOND, jitter: 0 };
  return Array.from({ length: Math.floor(end / CUT_EVERY) }, (_, turn) => ({
    ...everyone,
    at: (turn + 1) * CUT_EVERY,
  }));
}

/** Gives each device one client, which asks for its usual traffic. */
function withClients(plan: WorldPlan, start: EpochMicros): World {
  const world = new World(plan, new DeafOutside(), true);
  let caller = 0;
  const call = ({ device: kind, variants, listening }: FleetPlan, fleet: number, device: number): void => {
    const request = DEVICES[kind]?.usualRequest?.(variants[0] ?? {}, device);
    if (!request) return;
    caller--;
    if (listening?.via === "udp")
      world.handle({ type: "client-datagram", fleet, device, client: caller, from: "client", payload: request });
    else {
      world.handle({ type: "accepted", fleet, device, caller });
      world.handle({ type: "data", connection: caller, bytes: request });
    }
  };
  world.begin(start);
  for (const [fleet, own] of plan.fleets.entries())
    for (let device = 0; device < own.size; device++) call(own, fleet, device);
  return world;
}

function withHeadEnd(plan: WorldPlan, start: EpochMicros): World {
  const { fleets } = plan;
  const headEnd = hostHeadEnd(
    { rosters: fleets.map(rosterOf), timezone: plan.timezone },
    () => start + world.kernel.now,
  );
  const link: Outside = new MemoryLink(
    fleets,
    headEnd,
    (input) => world.input(world.kernel.now, input),
    () => {},
  );
  // Compiled code is thrown away when it meets what it has not seen, so these take the turns that a live run takes.
  link.sendDatagramAt = (_, fleet, device, payload) => link.sendDatagram(fleet, device, payload);
  const traces = new Traces(
    fleets.map(() => ({ first: TRACED_DEVICES })),
    TRACE_BUDGET_BYTES,
  );
  const world: World = new World(plan, link, false, { traces, timeline: { step: MINUTE, write() {} } });
  world.begin(start);
  return world;
}
