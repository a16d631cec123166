import type { DeviceDefinition } from "../src/device/index.js";
import { charger } from "./charger/charger.js";
import { meter } from "./meter/meter.js";
import { pmu } from "./pmu/pmu.js";
import { relay } from "./relay/relay.js";
import { sensor } from "./sensor/sensor.js";

/** The built-in devices, by the name that a scenario gives in `device`. */
export const DEVICES: Readonly<Record<string, DeviceDefinition>> = { meter, pmu, relay, charger, sensor };
