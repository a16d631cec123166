import { relay } from "../../devices/relay/relay.js";
import { DeviceView } from "../../src/device/device-view.js";
import { bench } from "./engine.js";

/** One fleet of relays on UDP. `tell` gives a relay an event that the scenario's loader has not checked. */
export function relayBench(options, rest = {}) {
  const sim = bench({ fleets: { relays: { device: "relay", via: "udp", ...options } }, ...rest });
  const [fleet] = sim.world.fleets;
  return {
    ...sim,
    fleet,
    tell: (device, event, parameters?) => relay.onEvent(new DeviceView(fleet, device), event, parameters),
    payloads: () => sim.heard.map(({ payload }) => payload),
    details: () => fleet.summarize(),
    collected: () => sim.headEnd.stats().details.relays,
  };
}
