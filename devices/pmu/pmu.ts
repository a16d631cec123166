import type { z } from "zod";
import {
  type Device,
  defineDevice,
  type EpochMicros,
  type FleetContext,
  floorTo,
  frequency,
  integer,
  MINUTE,
  type Micros,
  modulo,
  oneOf,
  SECOND,
  voltage,
} from "../../src/device/index.js";
import { encodeConfig, type StreamConfig } from "../../src/protocols/c37118/config.js";
import { encodeData } from "../../src/protocols/c37118/data.js";
import type { FrameHeader } from "../../src/protocols/c37118/frame.js";
import { steadySignal, WanderingGrid, wrapAngle } from "./signal.js";

const SAMPLE_TIMER = 0;
const CONFIG_TIMER = 1;
const SESSION_GRACE: Micros = 2 * SECOND;
const TIME_BASE = SECOND;
const MAX_ID_CODE = 65_534;
const DATA_FRAME_BYTES = 50;
const PHASES = ["VA", "VB", "VC"];
const FORMAT = { polar: true, floatPhasors: true, floatAnalogs: true, floatFrequency: true };
/** Assumptions: buses lie within 2 % of nominal voltage, and within 5° of one another. */
const VOLTAGE_SPREAD = 0.04;
const ANGLE_SPREAD_RADIANS = (5 * Math.PI) / 180;

const pmuOptions = {
  /** Frames a second. */
  rate: integer(1, 240).default(50),
  /** By default 60Hz for the rates that only such grids use, and otherwise 50Hz. */
  nominal: oneOf(frequency, ["50Hz", "60Hz"]).optional(),
  /** Holds the grid at this frequency. Without it the frequency wanders about nominal. */
  frequency: frequency({ min: "40Hz", max: "70Hz" }).optional(),
  /** Line to line. */
  voltage: voltage({ min: "1V", max: "1500kV" }).prefault("11kV"),
};

type PmuOptions = z.output<z.ZodObject<typeof pmuOptions>>;
type Pmu = Device<
  PmuOptions,
  { fleet: FleetContext<PmuOptions>; grid: WanderingGrid; configs: (StreamConfig | undefined)[] }
>;

const nominalOf = ({ nominal, rate }: PmuOptions): 50 | 60 =>
  nominal === 60 || (!nominal && rate % 3 === 0) ? 60 : 50;

/** Frame k of each second is stamped round(k × TIME_BASE / rate). */
function firstStampFrom(time: EpochMicros, rate: number): EpochMicros {
  const second = floorTo(time, SECOND);
  const stamp = (frame: number): EpochMicros => second + Math.round((frame * TIME_BASE) / rate);
  const nearest = Math.round(((time - second) * rate) / SECOND);
  return stamp(nearest) >= time ? stamp(nearest) : stamp(nearest + 1);
}

function header({ index }: Pmu, at: EpochMicros): FrameHeader {
  return { version: 1, idCode: index + 1, soc: Math.floor(at / SECOND), timeQuality: 0, fracSec: modulo(at, SECOND) };
}

function scheduleSample(pmu: Pmu, from: EpochMicros): void {
  pmu.setTimer(SAMPLE_TIMER, pmu.whenClockShows(firstStampFrom(from, pmu.options.rate)));
}

function configOf({ index, id, options }: Pmu): StreamConfig {
  const phasors = PHASES.map((name) => ({ name, kind: "voltage" as const, scale: 0 }));
  const pmu = { station: id, idCode: index + 1, format: FORMAT, phasors, analogs: [], digitals: [], changeCount: 0 };
  return { timeBase: TIME_BASE, rate: options.rate, pmus: [{ ...pmu, nominalHertz: nominalOf(options) }] };
}

/** The stream begins with its first session, or when that is overdue: frames that nobody can hear must count as lost. */
function awaitSession(pmu: Pmu, dialsWithin: Micros): void {
  pmu.state.configs[pmu.index] = undefined;
  pmu.setTimer(SAMPLE_TIMER, pmu.now + dialsWithin + SESSION_GRACE);
}

/** Sends the configuration, and starts the frames if they are not running. */
function openStream(pmu: Pmu): void {
  const { configs } = pmu.state;
  if (!configs[pmu.index]) scheduleSample(pmu, pmu.clock);
  const config = configs[pmu.index] ?? configOf(pmu);
  configs[pmu.index] = config;
  pmu.send("config", encodeConfig(header(pmu, pmu.clock), config), { role: "setup", retain: true });
  // With no commands to ask for it, a spontaneous stream repeats its configuration at the top of each minute.
  if (pmu.state.fleet.via === "udp") pmu.setTimer(CONFIG_TIMER, floorTo(pmu.now, MINUTE) + MINUTE);
}

function sendSample(pmu: Pmu, config: StreamConfig): void {
  const { index, options, now } = pmu;
  const { start, random } = pmu.state.fleet;
  const nominal = nominalOf(options);
  const signal = options.frequency
    ? steadySignal(now - start, options.frequency - nominal)
    : pmu.state.grid.at(now - start);
  const magnitude = (options.voltage / Math.sqrt(3)) * (1 + (random.at(index, 0) - 0.5) * VOLTAGE_SPREAD);
  // A fast clock can step over its stamp by a microsecond.
  const stamp = firstStampFrom(pmu.clock - 2, options.rate);
  const clockRadians = (2 * Math.PI * nominal * (now - stamp)) / SECOND;
  const angle = signal.radians + clockRadians - random.at(index, 1) * ANGLE_SPREAD_RADIANS;
  const phasors = PHASES.map((_, phase) => ({ magnitude, radians: wrapAngle(angle - (phase * 2 * Math.PI) / 3) }));
  const { hertzPerSecond } = signal;
  const measurement = { stat: 0, phasors, hertz: nominal + signal.hertz, hertzPerSecond, analogs: [], digitals: [] };
  pmu.send("data", encodeData(header(pmu, stamp), config, [measurement]));
  scheduleSample(pmu, stamp + 1);
}

/** A phasor measurement unit that streams three-phase voltage, each frame at the instant of its timestamp. */
export const pmu = defineDevice({
  options: pmuOptions,
  vias: ["mqtt", "ws", "tcp", "udp"],
  defaults: { deadline: "100ms", qos: 0, service: "ugs", qci: 3 },
  timers: 2,

  format: () => ({ protocol: "c37118" }),
  traffic: ({ rate }) => ({ kind: "data", bytes: DATA_FRAME_BYTES, every: Math.floor(SECOND / rate) }),
  check: (_, { size }) =>
    size > MAX_ID_CODE
      ? { key: "count", message: `IDCODE ends at ${MAX_ID_CODE}: split the PMUs into two fleets` }
      : undefined,
  state: (fleet): Pmu["state"] => ({ fleet, grid: new WanderingGrid(fleet.gridRandom), configs: [] }),

  init: (device) => awaitSession(device, device.state.fleet.connectOver),

  onLink(device, up) {
    if (up) openStream(device);
  },

  onTimer(device, timer) {
    const config = device.state.configs[device.index];
    if (timer === CONFIG_TIMER || !config) openStream(device);
    else sendSample(device, config);
  },

  onClock(device) {
    if (device.state.configs[device.index]) scheduleSample(device, device.clock + 1);
  },

  onPower: (device) => awaitSession(device, 0),

  describe: ({ index }) => ({ idCode: index + 1 }),
});
