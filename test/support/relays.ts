import { formatOf } from "../../devices/relay/blocks.js";
import { relay, summarizeRelays } from "../../devices/relay/relay.js";
import { DeviceView } from "../../src/device/device-view.js";
import { bench } from "./engine.js";

/** One fleet of relays on UDP, with the relays of `substation` if there is one. */
export function relayBench(options, rest = {}, substation?) {
  const count = substation ? { count: substation.relays.length } : {};
  const sim = bench({ fleets: { relays: { device: "relay", via: "udp", ...count, ...options } }, ...rest }, (plan) => {
    if (!substation) return;
    const [fleet] = plan.fleets;
    fleet.variants = [{ ...fleet.variants[0], substation }];
    fleet.ids = { list: substation.relays.map(({ name }) => name) };
    fleet.format = formatOf(fleet.variants[0]);
  });
  const [fleet] = sim.world.fleets;
  return {
    ...sim,
    fleet,
    tell: (device, event, parameters?) => relay.onEvent(new DeviceView(fleet, device), event, parameters),
    payloads: () => sim.heard.map(({ payload }) => payload),
    details: () => summarizeRelays(fleet.state),
    collected: () => sim.headEnd.desks[0].app.summarize(),
  };
}
