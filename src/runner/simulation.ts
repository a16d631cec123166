import { setImmediate } from "node:timers/promises";
import { cronTimes } from "../headend/cron.js";
import type { Kernel } from "../kernel/kernel.js";
import { type EpochMicros, HOUR, MILLISECOND, type Micros } from "../kernel/time.js";
import { TimeZone } from "../kernel/time-zone.js";
import type { Report } from "../report/report.js";
import type { Scenario } from "../scenario/load.js";
import { MemoryLink } from "../world/memory-link.js";
import { World } from "../world/world.js";
import { type Complaint, Complaints } from "./complaints.js";
import type { RunOptions } from "./options.js";
import { Run, rosterOf } from "./run.js";
import { VirtualHeadEnd } from "./virtual-head-end.js";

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

function scheduleJobs(
  { jobs, world }: Scenario,
  kernel: Kernel,
  [start, end]: [EpochMicros, EpochMicros],
  fire: (fleet: number) => void,
): void {
  const zone = new TimeZone(world.timezone);
  for (const { cron, fleet } of jobs) {
    const times = cronTimes(cron, zone, start, end);
    const scheduleNext = (): void => {
      const { value: due, done } = times.next();
      if (done) return;
      kernel.call(due - start, () => {
        fire(fleet);
        scheduleNext();
      });
    };
    scheduleNext();
  }
}

/** Runs a scenario in virtual time, as fast as it can, against the built-in head-end's apps in memory. */
export async function runSimulation(scenario: Scenario, options: RunOptions): Promise<Report> {
  const { world: plan, start = DEFAULT_START, duration = DEFAULT_DURATION } = scenario;
  const run = new Run(scenario, "virtual", options);
  const tell = ({ text, fields }: Complaint): void => run.log.warn(text, fields);
  const complaints = new Complaints(tell);
  const provisioning = { rosters: plan.fleets.map(rosterOf), timezone: plan.timezone };
  const headEnd = new VirtualHeadEnd(provisioning, run.folder?.path, start, () => world.kernel.now, tell);
  const link = new MemoryLink(
    plan.fleets,
    headEnd,
    (input) => world.input(world.kernel.now, input),
    (fleet, _, problem) => complaints.add(`fleet ${plan.fleets[fleet]?.name}`, problem),
  );
  const world: World = new World(plan, link, false);
  try {
    noteWhatIsIgnored(scenario, run);
    for (const warning of world.assess()) run.log.warn(warning);
    scheduleJobs(scenario, world.kernel, [start, start + duration], (fleet) => {
      for (const { device, payload } of headEnd.apps.readRequests(fleet)) link.command(fleet, device, payload);
    });
    run.begin(start, duration);
    world.begin(start);

    let reportedAt = performance.now();
    // The run holds the instant at which it starts, and not the one at which it ends.
    while (!options.signal?.aborted && !world.kernel.advanceTo(duration - 1, EVENTS_PER_BATCH)) {
      const isTimeToReport = performance.now() - reportedAt >= PROGRESS_EVERY_MS;
      await headEnd.flush(isTimeToReport);
      await setImmediate();
      if (!isTimeToReport) continue;
      reportedAt = performance.now();
      options.onProgress?.(world.progress());
    }
    return run.finish({ ...world.result(duration), headEnd: await headEnd.finish(), problems: [] });
  } finally {
    run.log.close();
    await headEnd.dispose();
  }
}
