import { type Device, defineDevice } from "../../src/device/index.js";
import { SUBPROTOCOL } from "../../src/protocols/ocpp/messages.js";
import { ChargePoint, TIMER } from "./charge-point.js";
import { type ChargerOptions, chargerOptions } from "./options.js";

const METER_VALUES_BYTES = 320;

interface Post {
  point: ChargePoint;
  /** A car that an event plugged in stays until an event unplugs it. */
  isScripted: boolean;
}

type Charger = Device<ChargerOptions, Post[]>;

const postOf = ({ state, index }: Charger): Post => state[index] as Post;

/** Draws when the next car comes, or when this one leaves. Both are memoryless, so drawing again changes nothing. */
function scheduleCar(charger: Charger): void {
  const { arrivals } = charger.options;
  const { point, isScripted } = postOf(charger);
  if (arrivals === "none" || isScripted) charger.clearTimer(TIMER.car);
  else
    charger.setTimer(
      TIMER.car,
      charger.now + charger.random.exponential(point.connector.hasCar ? arrivals.stay : arrivals.every),
    );
}

/** An EV charger that speaks OCPP 1.6J. */
export const charger = defineDevice({
  options: chargerOptions,
  vias: ["ws"],
  subprotocol: SUBPROTOCOL,
  defaults: { deadline: "5s", qos: 0, service: "be", qci: 9 },
  timers: Object.keys(TIMER).length,
  events: { "plug-in": "unplug", unplug: undefined },

  format: () => ({ protocol: "ocpp" }),
  traffic: ({ sampleEvery }) => ({ kind: "ocpp", bytes: METER_VALUES_BYTES, every: sampleEvery }),
  state: (): Post[] => [],

  init(device) {
    device.state[device.index] = { point: new ChargePoint(device), isScripted: false };
    scheduleCar(device);
  },

  onTimer(device, timer) {
    const { point } = postOf(device);
    if (timer !== TIMER.car) {
      point.timeOut(timer);
      return;
    }
    if (point.connector.hasCar) point.unplug();
    else point.plugIn();
    scheduleCar(device);
  },

  onMessage: (device, payload) => postOf(device).point.receive(payload),

  onLink(device, up) {
    if (up) postOf(device).point.connected();
    else postOf(device).point.disconnected();
  },

  onEvent(device, event) {
    const post = postOf(device);
    post.isScripted = event === "plug-in";
    if (post.isScripted) post.point.plugIn();
    else post.point.unplug();
    scheduleCar(device);
  },

  onPower(device, on, cause) {
    if (on) postOf(device).point.welcomeCar();
    else postOf(device).point.stopped(cause === "reboot" ? "Reboot" : "PowerLoss");
    scheduleCar(device);
  },

  describe(device) {
    const { status, connector, calls } = postOf(device).point;
    return {
      status,
      powerW: connector.powerW,
      registerWh: connector.registerWhAt(device.now),
      queuedCalls: calls.length,
    };
  },
});
