import type { Direction } from "../../kernel/traffic.js";
import { noiseDbm } from "../propagation.js";
import { type FrameLayout, MODULATIONS, type Modulation } from "./frame.js";
import type { WimaxOptions } from "./options.js";

/** Khan (2014), Table 3.4. */
const IMPLEMENTATION_LOSS_DB = 2;
const DIVERSITY_GAIN_DB = 3;

export interface Link extends Record<Direction, Modulation> {
  /** A distant station puts all its power in a few subchannels, and so can use only so many slots of a frame. */
  maxUplinkSlots: number;
}

/** A station's modulation each way, or null out of range. */
export function linkAt(pathLossDb: number, options: WimaxOptions, layout: FrameLayout): Link | null {
  const { baseStation, station, margin, modulation } = options;
  const gains = baseStation.gain + station.gain + DIVERSITY_GAIN_DB - IMPLEMENTATION_LOSS_DB - margin;
  const shared = gains - pathLossDb - noiseDbm(layout.occupiedHertz);
  const downSnrDb = shared + baseStation.power - station.noiseFigure;
  const upSnrDb = shared + station.power - baseStation.noiseFigure;

  const allowed = MODULATIONS.filter(({ name }) => modulation === "adaptive" || modulation === name);
  const sturdiest = allowed[0] as Modulation;
  const down = allowed.findLast(({ snrDb }) => downSnrDb >= snrDb);
  const up = allowed.findLast(({ snrDb }) => upSnrDb >= snrDb) ?? sturdiest;
  const subchannels = Math.floor(layout.uplinkSubchannels * Math.min(1, 10 ** ((upSnrDb - up.snrDb) / 10)));
  return down && subchannels > 0 ? { up, down, maxUplinkSlots: subchannels * layout.slotsPerSubchannel } : null;
}
