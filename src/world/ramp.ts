import type { Ramp } from "../device/options.js";
import type { Micros } from "../kernel/time.js";
import type { EventPlan } from "./event-options.js";
import { joiningTime } from "./placement.js";
import type { WorldPlan } from "./plan.js";

export interface RampStep {
  at: Micros;
  devices: number;
}

/** The last step is as short as it must be to land on `to`. */
export function rampSteps({ from, to, step, hold }: Ramp): RampStep[] {
  const span = Math.abs(to - from);
  return Array.from({ length: Math.ceil(span / step) + 1 }, (_, n) => ({
    at: n * hold,
    devices: from + Math.sign(to - from) * Math.min(span, n * step),
  }));
}

/** The events that take fleets up or down their ramps. A step's devices have come or gone within half of its hold. */
export function rampEvents({ fleets, cells }: WorldPlan): EventPlan[] {
  return fleets.flatMap((plan, fleet) => {
    const { ramp, connectOver } = plan.options;
    if (!ramp) return [];
    const steps = rampSteps(ramp);
    return steps.slice(1).map(({ at, devices }, before) => {
      const count = Math.abs(devices - (steps[before] as RampStep).devices);
      const over = Math.min(Math.floor(ramp.hold / 2), connectOver ?? joiningTime(plan, count, cells));
      const aim = { targets: [{ fleet }], cells: undefined, isForWholeCells: false, share: 1 };
      return {
        at,
        do: ramp.to > ramp.from ? "add" : "remove",
        ...aim,
        over,
        for: undefined,
        jitter: 0,
        options: { count },
      };
    });
  });
}
