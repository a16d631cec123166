import { z } from "zod";
import { dbm, decibels, distance, duration, frequency, integer, share, size } from "../kernel/units.js";
import { PROPAGATION_MODELS } from "./propagation.js";

export const MAX_CELLS = 10_000;

/** The keys of every cell. */
export function cellKeys(defaults: { backhaul: string; turnRound: string }) {
  return {
    count: integer(1, MAX_CELLS).default(1),
    radius: distance({ min: "1m", max: "200km" }).prefault("2km"),
    latitude: z.number().min(-90).max(90).optional(),
    longitude: z.number().min(-180).max(180).optional(),
    backhaul: z
      .strictObject({
        delay: duration({ max: "1m" }).prefault(defaults.backhaul),
        loss: share().prefault("0%"),
        turnRound: duration({ max: "1m" }).prefault(defaults.turnRound),
      })
      .prefault({}),
  };
}

interface Antenna {
  height: string;
  power: string;
  gain: string;
  noiseFigure: string;
}

function antennaKeys(defaults: Antenna) {
  return {
    height: distance({ min: "1m", max: "300m" }).prefault(defaults.height),
    power: dbm().prefault(defaults.power),
    gain: decibels().prefault(defaults.gain),
    noiseFigure: decibels({ min: "0dB" }).prefault(defaults.noiseFigure),
  };
}

interface AirDefaults {
  frequency: string;
  propagation: (typeof PROPAGATION_MODELS)[number];
  shadowing: string;
  margin: string;
  blockErrorRate: string;
  baseStation: Antenna;
  station: Antenna;
}

/** The keys of every cell that has a radio link. */
export function airKeys(defaults: AirDefaults) {
  return {
    frequency: frequency({ min: "100MHz", max: "6GHz" }).prefault(defaults.frequency),
    propagation: z.enum(PROPAGATION_MODELS).default(defaults.propagation),
    terrain: z.enum(["A", "B", "C"]).default("B"),
    area: z.enum(["urban", "suburban", "rural"]).default("suburban"),
    shadowing: decibels({ min: "0dB", max: "30dB" }).prefault(defaults.shadowing),
    margin: decibels({ min: "0dB" }).prefault(defaults.margin),
    baseStation: z.strictObject(antennaKeys(defaults.baseStation)).prefault({}),
    station: z
      .strictObject({ ...antennaKeys(defaults.station), buildingLoss: decibels({ min: "0dB" }).prefault("0dB") })
      .prefault({}),
    blockErrorRate: share().prefault(defaults.blockErrorRate),
    queueLimit: size({ min: "100B", max: "16MiB" }).prefault("64KiB"),
  };
}

export const idealOptions = z.strictObject({
  radio: z.literal("ideal"),
  ...cellKeys({ backhaul: "0ms", turnRound: "0ms" }),
});
