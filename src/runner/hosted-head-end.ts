import type { Roster } from "../apps/app.js";
import { HeadEnd } from "../apps/head-end.js";
import type { Concentration } from "../apps/pdc/options.js";
import type { EpochMicros } from "../kernel/time.js";
import { TimeZone } from "../kernel/time-zone.js";
import type { RunStore, StoredFleet } from "../store/run-store.js";
import type { Complaints } from "./complaints.js";

const NO_RECORDER = { reading() {}, event() {}, phasor() {} };

export interface Provisioning {
  rosters: Roster[];
  /** Every fleet of the run, whether or not this head-end serves it. */
  fleets: StoredFleet[];
  timezone: string;
  pdc?: Concentration | undefined;
}

/** The head-end's apps, with a clock, and a store and a place for complaints where the caller wants those. */
export function hostHeadEnd(
  { rosters, timezone, pdc }: Omit<Provisioning, "fleets">,
  now: () => EpochMicros,
  store?: RunStore,
  complaints?: Complaints,
): HeadEnd {
  return new HeadEnd(
    rosters,
    new TimeZone(timezone),
    {
      now,
      recorderFor: (roster) => store?.recorderFor(roster) ?? NO_RECORDER,
      complain: (fleet, problem) => complaints?.add(fleet ? `head-end, fleet ${fleet}` : "head-end", problem),
    },
    pdc,
  );
}
