import {
  type Column,
  type Device,
  defineDevice,
  type FleetContext,
  type Micros,
  type RandomKey,
  SECOND,
  Table,
} from "../../src/device/index.js";
import { meterCodec } from "../../src/protocols/metering/codecs.js";
import type { IntervalReading, MeterCodec, MeterEvent } from "../../src/protocols/metering/reports.js";
import { isBare } from "../../src/protocols/payload-format.js";
import { type MeterOptions, meterOptions } from "./options.js";
import { Registers } from "./registers.js";

const REPORT_TIMER = 0;
/** On mains it sends the next burst of stored readings, and without mains the last gasp. */
const SEND_TIMER = 1;
/** Assumption: a backlog goes at this many a second, which no radio queue overflows on. */
const BURST = 16;
/** A reading from a meter with an id of a dozen characters. */
const TYPICAL_BYTES = { dlms: 135, protobuf: 45 };

/** Intervals are numbered by their end: interval k ends at k × `every` on the local clock of the run's start. */
class Meters {
  readonly codec: MeterCodec;
  readonly registers: Registers;
  readonly traits: RandomKey;
  readonly utcOffset: Micros;
  /** The last interval that each meter has closed, and the last that it has sent. It stores those between. */
  readonly measured: Column;
  readonly forwarded: Column;
  readonly pushes: Column;

  constructor(fleet: FleetContext<MeterOptions>) {
    this.codec = meterCodec(fleet.options.payload, fleet.zone, isBare(fleet.via));
    const rows = Table.float64(4, fleet.size);
    this.registers = new Registers(fleet, rows.column());
    this.traits = fleet.random.child("traits");
    this.utcOffset = fleet.zone.offsetAt(fleet.start);
    this.measured = rows.column();
    this.forwarded = rows.column();
    this.pushes = rows.column();
  }
}

type Meter = Device<MeterOptions, Meters>;

const endOf = (meter: Meter, interval: number): number => interval * meter.options.every - meter.state.utcOffset;

/** Each meter reports at its own offset after an interval ends, which keeps a fleet's traffic steady. */
const dueAt = (meter: Meter, interval: number): number =>
  endOf(meter, interval) + Math.floor(meter.state.traits.at(meter.index, 0) * meter.options.every);

const lastDueBy = (meter: Meter, time: number): number => Math.floor((time - dueAt(meter, 0)) / meter.options.every);

/** A meter counts energy by its own clock. One that was set back waits for it at the last interval that it closed. */
const meteringTime = (meter: Meter): number =>
  Math.max(meter.clock, endOf(meter, meter.state.measured.get(meter.index)));

function encode(meter: Meter, report: IntervalReading | MeterEvent): Buffer {
  return meter.state.codec.encodePush(report, meter.state.pushes.add(meter.index, 1));
}

function reading(meter: Meter, interval: number): IntervalReading {
  const { index, options } = meter;
  const { registers } = meter.state;
  const end = endOf(meter, interval);
  const start = end - options.every;
  const registerMilliWh = registers.milliWhAt(index, options, end);
  const intervalMilliWh = registerMilliWh - registers.milliWhAt(index, options, start);
  const quality = registers.quality(index, options, start, end);
  return { type: "reading", id: meter.id, start, end, registerMilliWh, intervalMilliWh, quality };
}

/** Sends stored readings, oldest first, for as long as the session has room. */
function forward(meter: Meter): void {
  const { index, options } = meter;
  const { measured, forwarded, registers } = meter.state;
  for (let sent = 0; forwarded.get(index) < measured.get(index) && meter.hasSupply && meter.canSend; sent++) {
    if (sent === BURST) {
      meter.setTimer(SEND_TIMER, meter.now + SECOND);
      return;
    }
    const interval = forwarded.add(index, 1);
    const due = meter.whenClockShows(Math.max(dueAt(meter, interval), registers.restoredAt(index)));
    const storedSince = Math.min(meter.now, due);
    meter.send("reading", encode(meter, reading(meter, interval)), { storedSince });
    registers.forgetBefore(index, options, endOf(meter, interval));
  }
}

function closeIntervals(meter: Meter): void {
  const { index } = meter;
  const { measured, forwarded } = meter.state;
  const latest = Math.max(measured.get(index), lastDueBy(meter, meter.clock));
  meter.measure(latest - measured.get(index));
  measured.set(index, latest);
  const overwritten = latest - forwarded.get(index) - meter.options.store;
  if (overwritten > 0) {
    forwarded.add(index, overwritten);
    meter.count("readingsOverwritten", overwritten);
  }
  meter.setTimer(REPORT_TIMER, meter.whenClockShows(dueAt(meter, latest + 1)));
  forward(meter);
}

function sendEvent(meter: Meter, event: MeterEvent["event"]): void {
  const payload = encode(meter, { type: "event", id: meter.id, at: meter.clock, event });
  // A last gasp that misses its moment is worthless, so it is never kept for another try.
  meter.send("event", payload, { role: "notice", unacknowledged: event === "last-gasp" });
}

/** An electricity meter that pushes interval readings. */
export const meter = defineDevice({
  options: meterOptions,
  vias: ["mqtt", "ws", "tcp", "udp"],
  defaults: { deadline: "60s", qos: 1, service: "be", qci: 9 },
  timers: 2,

  format: ({ payload }) => ({ protocol: payload }),
  traffic: ({ every, payload }) => ({ kind: "reading", bytes: TYPICAL_BYTES[payload], every }),
  check: ({ lastGaspWithin, holdUp }) =>
    lastGaspWithin > holdUp ? { key: "lastGaspWithin", message: "must be at most holdUp" } : undefined,
  keepAlive: ({ every }) => 2 * every,
  holdUp: ({ holdUp }) => holdUp,
  state: (fleet) => new Meters(fleet),

  init(device) {
    const { index, state } = device;
    const latest = lastDueBy(device, device.clock - 1);
    state.registers.install(index, device.options, state.traits.at(index, 1));
    state.measured.set(index, latest);
    state.forwarded.set(index, latest);
    device.setTimer(REPORT_TIMER, device.whenClockShows(dueAt(device, latest + 1)));
  },

  onTimer(device, timer) {
    if (timer === REPORT_TIMER) closeIntervals(device);
    else if (device.hasSupply) forward(device);
    else sendEvent(device, "last-gasp");
  },

  onReady: forward,
  onClock: closeIntervals,

  onMessage(device, request) {
    const { index, options, state, id, clock } = device;
    const registerMilliWh = state.registers.milliWhAt(index, options, meteringTime(device));
    device.send("reading", state.codec.answer(request, { id, now: clock, registerMilliWh }), { role: "notice" });
  },

  onPower(device, on, cause) {
    const { index, now, state } = device;
    // Through a reboot the home still has its supply, and the register still counts.
    if (cause === "mains" && on) {
      state.registers.endOutage(index, meteringTime(device));
      sendEvent(device, "power-up");
    } else if (cause === "mains") {
      state.registers.beginOutage(index, meteringTime(device));
      device.clearTimer(REPORT_TIMER);
      device.setTimer(SEND_TIMER, now + device.random.below(device.options.lastGaspWithin));
    }
    if (on) closeIntervals(device);
  },

  describe: (device) => ({
    registerKwh: device.state.registers.milliWhAt(device.index, device.options, meteringTime(device)) / 1e6,
    storedReadings: device.state.measured.get(device.index) - device.state.forwarded.get(device.index),
  }),
});
