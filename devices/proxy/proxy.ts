import { DAY, defineDevice } from "../../src/device/index.js";

/** The modem of a real client. It has a place in a cell and takes faults as any device does, and sends nothing itself. */
export const proxy = defineDevice({
  vias: ["tcp", "udp"],
  timers: 0,
  traffic: () => ({ kind: "data", bytes: 100, every: DAY }),
  init() {},
});
