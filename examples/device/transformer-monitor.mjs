// A device of one's own: a monitor on a pole transformer. It reports the oil's temperature as JSON, raises an alarm
// when that passes a limit, and takes a new limit as a command.
import { DecodeError, defineDevice, duration, share, z } from "gridwave/device";

const REPORT = 0;
const AMBIENT_CELSIUS = 20;
const RISE_AT_FULL_LOAD_CELSIUS = 55;
/** The share of the way to its final temperature that the oil goes between two reports. */
const WARMING = 0.3;

const send = (device, kind, fields, options) =>
  device.send(kind, Buffer.from(JSON.stringify({ at: new Date(device.clock / 1000), ...fields })), options);

export default defineDevice({
  // The fleet's own keys in a scenario, and so also the columns that its inventory may have.
  options: {
    every: duration({ min: "100ms" }).prefault("1m"),
    alarmCelsius: z.number().default(90),
  },
  defaults: { qos: 1, deadline: "10s" },
  events: { overload: "relieve", relieve: undefined },
  eventOptions: { overload: { load: share({ max: "300%" }).prefault("150%") } },

  format: () => ({ protocol: "opaque", kinds: ["reading", "alarm"] }),
  traffic: ({ every }) => ({ kind: "reading", bytes: 50, every }),
  // One for the whole fleet. Each device finds its own part by its index.
  state: () => [],

  init(device) {
    device.state[device.index] = { load: 0.6, celsius: 40, limit: device.options.alarmCelsius };
    device.setTimer(REPORT, device.now + device.random.below(device.options.every));
  },

  onTimer(device) {
    const oil = device.state[device.index];
    const wasHot = oil.celsius > oil.limit;
    const settlesAt = AMBIENT_CELSIUS + RISE_AT_FULL_LOAD_CELSIUS * oil.load ** 2;
    oil.celsius += WARMING * (settlesAt - oil.celsius) + 0.2 * device.random.normal();
    const celsius = Number(oil.celsius.toFixed(1));
    send(device, "reading", { celsius });
    if (oil.celsius > oil.limit && !wasHot) {
      send(device, "alarm", { celsius }, { role: "notice" });
      device.count("alarms");
    }
    device.setTimer(REPORT, device.now + device.options.every);
  },

  onMessage(device, payload) {
    const limit = Number.parseFloat(payload.toString());
    if (!Number.isFinite(limit)) throw new DecodeError("a command must be the new limit, in degrees Celsius");
    device.state[device.index].limit = limit;
  },

  onEvent(device, event, { load }) {
    device.state[device.index].load = event === "overload" ? load : 0.6;
  },

  // Timers stop with the power.
  onPower(device, on) {
    if (on) device.setTimer(REPORT, device.now);
  },

  describe: (device) => ({ ...device.state[device.index] }),
});
