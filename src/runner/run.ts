import type { Roster } from "../apps/app.js";
import type { FleetPlan } from "../device/fleet-plan.js";
import { roundedMillis } from "../kernel/histogram.js";
import { type EpochMicros, isoTime, type Micros } from "../kernel/time.js";
import { formatDuration } from "../kernel/units.js";
import { time } from "../report/format.js";
import { REPORT_FORMAT, type Report } from "../report/report.js";
import type { Scenario } from "../scenario/load.js";
import type { WorldResult } from "../world/results.js";
import type { RunOptions } from "./options.js";
import { RunFolder } from "./run-folder.js";
import { RunLog } from "./run-log.js";

export const rosterOf = ({ name, ids, format, via, options }: FleetPlan): Roster => ({
  name,
  ids,
  format,
  via,
  topic: options.topic,
});

export type Findings = WorldResult & Pick<Report, "pacingErrorMs" | "host" | "headEnd" | "problems">;

/** What a run keeps, on either clock: its folder, its log and its report. */
export class Run {
  readonly folder: RunFolder | undefined;
  readonly log: RunLog;
  private start: EpochMicros = 0;
  private duration: Micros | undefined;

  constructor(
    private readonly scenario: Scenario,
    private readonly clock: Report["clock"],
    { out, onWarning }: RunOptions,
  ) {
    this.folder = out === undefined ? undefined : new RunFolder(out);
    this.log = new RunLog(this.folder, onWarning);
    for (const warning of scenario.warnings) this.log.warn(warning);
  }

  begin(start: EpochMicros, duration: Micros | undefined): void {
    const { name, world, resolved } = this.scenario;
    this.start = start;
    this.duration = duration;
    this.folder?.writeScenario({
      ...resolved,
      start: resolved.start ?? isoTime(start),
      duration: duration && formatDuration(duration),
    });
    this.log.info("run started", { name, seed: world.seed, clock: this.clock, start: isoTime(start) });
  }

  report(findings: Findings): Report {
    const { name, world, expectations } = this.scenario;
    const { problems, ...measured } = findings;
    return {
      format: REPORT_FORMAT,
      name,
      seed: world.seed,
      clock: this.clock,
      start: isoTime(this.start),
      ...measured,
      expectations: expectations.map((expectation) => expectation.judge(findings.fleets)),
      warnings: [...this.log.warnings],
      problems,
    };
  }

  finish(findings: Findings): Report {
    const { duration } = this;
    if (duration !== undefined && findings.durationMs < roundedMillis(duration)) {
      this.log.warn(`the run was stopped after ${time(findings.durationMs)} of its ${formatDuration(duration)}`);
    }
    const report = this.report(findings);
    for (const event of report.events) this.log.info("event", event);
    for (const problem of report.problems) this.log.error(problem);
    this.log.info("run ended", { durationMs: report.durationMs, digest: report.digest });
    this.log.close();
    this.folder?.writeReport(report);
    return report;
  }

  /** The run never started. */
  abandon(): void {
    this.log.close();
    this.folder?.discard();
  }
}
