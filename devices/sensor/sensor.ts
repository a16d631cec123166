import { z } from "zod";
import { DecodeError, type Device, defineDevice, duration, type Micros, size, Table } from "../../src/device/index.js";
import { DEVICE_NUMBER_BYTES, decodePlain, encodePlain } from "../../src/protocols/plain.js";
import { type Arrivals, arrivalsOption, meanGap, nextArrival } from "./arrivals.js";

const SEND_TIMER = 0;
const messageSize = size({ min: "1B", max: "65000B" });

const sensorOptions = {
  size: messageSize.prefault("100B"),
  /** For the kinds of arrival that take it, unless they give their own. */
  every: duration({ min: "100us" }).prefault("1m"),
  arrivals: z.union([z.enum(["periodic", "poisson"]), arrivalsOption]).default("periodic"),
  /** The head-end answers each message with one of this size. */
  reply: messageSize.optional(),
};

type SensorOptions = z.output<z.ZodObject<typeof sensorOptions>>;

class Sensors {
  private readonly rows = Table.float64(5);
  readonly origins = this.rows.column();
  readonly sequences = this.rows.column();
  readonly due = this.rows.column();
  readonly busy = this.rows.column();
  readonly spellEnds = this.rows.column();
}

type Sensor = Device<SensorOptions, Sensors>;

const arrivalsOf = ({ arrivals }: SensorOptions): Arrivals =>
  typeof arrivals === "string" ? { kind: arrivals } : arrivals;

function scheduleNext(sensor: Sensor, last: Micros | undefined): void {
  const { index, options, state } = sensor;
  const spell = { busy: state.busy.get(index) === 1, until: state.spellEnds.get(index) };
  const due = nextArrival(arrivalsOf(options), options.every, last, spell, sensor.random);
  state.due.set(index, due);
  state.busy.set(index, +spell.busy);
  state.spellEnds.set(index, spell.until);
  sensor.setTimer(SEND_TIMER, state.origins.get(index) + due);
}

/** What happened while it was off goes unreported. */
function skipToPresent(sensor: Sensor): void {
  const { index, state } = sensor;
  const origin = state.origins.get(index);
  while (origin + state.due.get(index) < sensor.now) scheduleNext(sensor, state.due.get(index));
  sensor.setTimer(SEND_TIMER, origin + state.due.get(index));
}

/** Plain traffic of any shape. */
export const sensor = defineDevice({
  options: sensorOptions,
  vias: ["mqtt", "ws", "tcp", "udp"],
  defaults: { deadline: "60s", qos: 0, service: "be", qci: 9 },
  timers: 1,

  format: ({ reply }) => ({ protocol: "plain", replyBytes: reply }),
  traffic: (options) => ({ kind: "data", bytes: options.size, every: meanGap(arrivalsOf(options), options.every) }),
  check({ size: bytes, reply }, { via }) {
    if (via === "tcp" && bytes < DEVICE_NUMBER_BYTES)
      return { key: "size", message: `over TCP it must be at least ${DEVICE_NUMBER_BYTES}B, to name the device` };
    if (via !== "udp" || reply === undefined || Math.min(bytes, reply) >= DEVICE_NUMBER_BYTES) return undefined;
    return {
      key: "reply",
      message: `over UDP, size and reply must each be at least ${DEVICE_NUMBER_BYTES}B, to name the device`,
    };
  },
  addressee(datagram) {
    const { deviceNumber } = decodePlain(datagram);
    return deviceNumber === undefined ? undefined : deviceNumber - 1;
  },
  state: () => new Sensors(),

  init(device) {
    // A sensor that is added later counts its arrivals from then.
    device.state.origins.set(device.index, device.now);
    scheduleNext(device, undefined);
  },

  onTimer(device) {
    const { index, state } = device;
    device.send("data", encodePlain(index + 1, state.sequences.add(index, 1), device.options.size));
    scheduleNext(device, state.due.get(index));
  },

  onMessage(device, payload) {
    if (payload.length === 0) throw new DecodeError("a reply to a sensor is empty");
    device.count("replies");
  },

  onPower(device, on) {
    if (on) skipToPresent(device);
  },
});
