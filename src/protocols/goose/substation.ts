import type { Micros } from "../../kernel/time.js";
import type { Vlan } from "./frame.js";
import type { Member } from "./members.js";

// Relays as a substation's configuration gives them. It is all plain data, so that it can cross threads.

export interface SubstationBlock {
  name: string;
  gocbRef: string;
  datSet: string;
  goId: string;
  confRev: number;
  appId: number;
  /** As in 01-0C-CD-01-00-01. */
  destination: string;
  vlan?: Vlan | undefined;
  minTime?: Micros | undefined;
  heartbeat?: Micros | undefined;
  dataSet: Member[];
  /** Indexes of relays. */
  subscribers: number[];
}

export interface Substation {
  /** A relay that only subscribes has no blocks. */
  relays: { name: string; blocks: SubstationBlock[] }[];
}

/** The IED name of a relay that no configuration names. */
export const iedNameOf = (id: string): string => id.replace(/\W/g, "_");
