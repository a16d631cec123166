import {
  type Device,
  defineDevice,
  type FleetContext,
  floorTo,
  MINUTE,
  type Micros,
  SECOND,
} from "../../src/device/index.js";
import { CommandServer, type CommandTarget } from "../../src/protocols/c37118/command-server.js";
import { dataBytes } from "../../src/protocols/c37118/data.js";
import { framesPerSecond } from "../../src/protocols/c37118/slots.js";
import { applyEvent } from "./events.js";
import type { FrameSink } from "./frame-faults.js";
import { checkSettings, identify, typicalConfig } from "./layout.js";
import { PMU_EVENTS, type PmuEvent, type PmuOptions, pmuOptions } from "./options.js";
import { WanderingGrid } from "./signal.js";
import type { Surroundings } from "./source.js";
import { PmuStream } from "./stream.js";

const SAMPLE_TIMER = 0;
const CONFIG_TIMER = 1;
const SESSION_GRACE: Micros = 2 * SECOND;
/** A PMU that dials out has one client. */
const HEAD_END = 0;

interface Unit {
  stream: PmuStream;
  commands: CommandServer;
  sink: FrameSink;
  isSampling: boolean;
}

type Pmu = Device<PmuOptions, { fleet: FleetContext<PmuOptions>; surroundings: Surroundings; units: Unit[] }>;

function createUnit(pmu: Pmu): Unit {
  const { index, id, options, state } = pmu;
  const stream = new PmuStream(options, identify(index, id, options, state.fleet.options), state.surroundings);
  const commands = new CommandServer();
  commands.listeners.add(HEAD_END);
  const sink: FrameSink = (frame, kind) => {
    if (kind === "config") pmu.send("config", frame, { role: "setup", retain: true });
    else if (commands.listeners.has(HEAD_END))
      pmu.send("data", frame, kind === "copy" ? { role: "notice" } : undefined);
  };
  return { stream, commands, sink, isSampling: false };
}

function unitOf(pmu: Pmu): Unit {
  const { units } = pmu.state;
  const unit = units[pmu.index] ?? createUnit(pmu);
  units[pmu.index] = unit;
  return unit;
}

/** The stream begins with its first session, or when that is overdue: frames that nobody can hear must count as lost. */
function awaitSession(pmu: Pmu, dialsWithin: Micros): void {
  unitOf(pmu).isSampling = false;
  pmu.setTimer(SAMPLE_TIMER, pmu.now + dialsWithin + SESSION_GRACE);
}

function scheduleSample(pmu: Pmu, { stream, isSampling }: Unit): void {
  if (isSampling) pmu.setTimer(SAMPLE_TIMER, stream.dueAt(pmu));
}

/** Sends the configuration, and starts the frames if they are not running. */
function openStream(pmu: Pmu): void {
  const unit = unitOf(pmu);
  if (!unit.isSampling) {
    unit.isSampling = true;
    unit.stream.start(pmu);
    scheduleSample(pmu, unit);
  }
  for (const frame of unit.stream.answer("cfg2", pmu)) unit.sink(frame, "config");
  // With no commands to ask for it, a spontaneous stream repeats its configuration at the top of each minute.
  if (pmu.state.fleet.via === "udp") pmu.setTimer(CONFIG_TIMER, floorTo(pmu.now, MINUTE) + MINUTE);
}

function commandTarget(pmu: Pmu, { stream }: Unit): CommandTarget {
  return {
    idCode: stream.identity.idCode,
    answer: (request) => stream.answer(request, pmu),
    count(counter, problem) {
      pmu.count(counter);
      if (problem !== undefined) pmu.refused(problem);
    },
  };
}

/** A phasor measurement unit, or several in one stream. */
export const pmu = defineDevice({
  options: pmuOptions,
  vias: ["mqtt", "ws", "tcp", "udp"],
  defaults: { deadline: "100ms", qos: 0, service: "ugs", qci: 3 },
  timers: 2,
  events: PMU_EVENTS,

  format: ({ idCode }) => ({ protocol: "c37118", firstIdCode: idCode }),
  traffic(options) {
    const { pmus, rate } = typicalConfig(options);
    return { kind: "data", bytes: dataBytes(pmus), every: Math.floor(SECOND / framesPerSecond(rate)) };
  },
  check: (options, { size }) => checkSettings(options, size),
  state: (fleet): Pmu["state"] => ({
    fleet,
    surroundings: { start: fleet.start, random: fleet.random, grid: new WanderingGrid(fleet.gridRandom) },
    units: [],
  }),

  init: (device) => awaitSession(device, device.state.fleet.connectOver),

  onLink(device, up) {
    if (!up) return;
    unitOf(device).commands.listeners.add(HEAD_END);
    openStream(device);
  },

  onTimer(device, timer) {
    const unit = unitOf(device);
    if (timer === CONFIG_TIMER || !unit.isSampling) return openStream(device);
    unit.stream.sendNext(device, unit.sink);
    scheduleSample(device, unit);
  },

  onMessage(device, payload) {
    const unit = unitOf(device);
    for (const reply of unit.commands.receiveFrame(HEAD_END, payload, commandTarget(device, unit)))
      device.send("config", reply, { role: "setup" });
  },

  onEvent(device, event: string, parameters?: object) {
    const unit = unitOf(device);
    const problem = applyEvent(unit.stream, device, event as PmuEvent, parameters);
    if (problem !== undefined) device.refused(problem);
    scheduleSample(device, unit);
  },

  onClock(device) {
    const unit = unitOf(device);
    unit.stream.followClock(device);
    scheduleSample(device, unit);
  },

  onPower: (device) => awaitSession(device, 0),

  describe({ index, id, options, state }) {
    return { idCode: identify(index, id, options, state.fleet.options).idCode };
  },
});
