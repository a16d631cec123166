import { setImmediate } from "node:timers/promises";
import { HeadEnd } from "../apps/head-end.js";
import { cronTimes } from "../headend/cron.js";
import { type EpochMicros, HOUR, MILLISECOND, type Micros } from "../kernel/time.js";
import { TimeZone } from "../kernel/time-zone.js";
import type { Report } from "../report/report.js";
import type { Scenario } from "../scenario/load.js";
import { NO_RECORDER, RunStore } from "../store/run-store.js";
import { MemoryLink } from "../world/memory-link.js";
import { World } from "../world/world.js";
import { Complaints } from "./complaints.js";
import type { RunOptions } from "./options.js";
import { Run, rosterOf } from "./run.js";

const DEFAULT_START: EpochMicros = Date.UTC(2026, 0, 15) * MILLISECOND;
const DEFAULT_DURATION: Micros = HOUR;
/** Between batches the event loop gets a turn, so that a signal is heard. */
const EVENTS_PER_BATCH = 50_000;
const PROGRESS_EVERY_MS = 1000;

function noteWhatIsIgnored({ world, broker, duration }: Scenario, run: Run): void {
  const aimed = world.fleets.filter(({ options }) => options.to !== undefined).map(({ name }) => name);
  if (aimed.length > 0)
    run.log.warn(`simulate opens no socket: it ignores \`to\` (${aimed.join(", ")}), and uses the built-in head-end`);
  if (broker.outside) run.log.warn("simulate opens no socket: it ignores headEnd.broker.url");
  if (duration === undefined)
    run.log.warn("the scenario has no duration, so one hour is simulated. Set `duration`, or --duration");
}

/** Runs a scenario in virtual time, as fast as it can, against the built-in head-end's apps in memory. */
export async function runSimulation(scenario: Scenario, options: RunOptions): Promise<Report> {
  const { world: plan, start = DEFAULT_START, duration = DEFAULT_DURATION } = scenario;
  const run = new Run(scenario, "virtual", options);
  const zone = new TimeZone(plan.timezone);
  const complaints = new Complaints(({ text, fields }) => run.log.warn(text, fields));
  const now = (): EpochMicros => start + world.kernel.now;
  const store = run.folder && new RunStore(run.folder.path, now);
  const headEnd = new HeadEnd(plan.fleets.map(rosterOf), zone, {
    now,
    recorderFor: (roster) => store?.recorderFor(roster) ?? NO_RECORDER,
    complain: (fleet, problem) => complaints.add(`head-end, fleet ${fleet}`, problem),
  });
  const link = new MemoryLink(
    plan.fleets,
    headEnd,
    (input) => world.input(world.kernel.now, input),
    (fleet, _, problem) => complaints.add(`fleet ${plan.fleets[fleet]?.name}`, problem),
  );
  const world: World = new World(plan, link, false);
  const { kernel } = world;
  noteWhatIsIgnored(scenario, run);
  for (const warning of world.assess()) run.log.warn(warning);

  for (const { cron, fleet } of scenario.jobs) {
    const times = cronTimes(cron, zone, start, start + duration);
    const scheduleNext = (): void => {
      const { value: due, done } = times.next();
      if (done) return;
      kernel.call(due - start, () => {
        for (const { device, payload } of headEnd.readRequests(fleet)) link.command(fleet, device, payload);
        scheduleNext();
      });
    };
    scheduleNext();
  }

  run.begin(start, duration);
  world.begin(start);
  try {
    let reportedAt = performance.now();
    // The run holds the instant at which it starts, and not the one at which it ends.
    while (!options.signal?.aborted && !kernel.advanceTo(duration - 1, EVENTS_PER_BATCH)) {
      await setImmediate();
      if (performance.now() - reportedAt < PROGRESS_EVERY_MS) continue;
      reportedAt = performance.now();
      store?.commit();
      options.onProgress?.(world.progress());
    }
  } finally {
    store?.close();
  }
  return run.finish({ ...world.result(duration), headEnd: headEnd.stats(), problems: [] });
}
