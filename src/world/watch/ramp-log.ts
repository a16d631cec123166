import type { Fleet } from "../../device/fleet.js";
import type { Ramp } from "../../device/options.js";
import { roundedMillis } from "../../kernel/histogram.js";
import type { Kernel } from "../../kernel/kernel.js";
import type { Micros } from "../../kernel/time.js";
import { type RampStep, rampSteps } from "../ramp.js";
import type { RampStepResult } from "../results.js";
import { Stretch } from "./stretch.js";

/** What a fleet did on each step of its ramp. The last step lasts to the end of the run. */
export class RampLog {
  private readonly finished: RampStepResult[] = [];
  private readonly stretch: Stretch;
  private step: RampStep;

  constructor(kernel: Kernel, fleet: Fleet, ramp: Ramp) {
    const [first, ...later] = rampSteps(ramp);
    this.step = first as RampStep;
    this.stretch = new Stretch(fleet, "up").begin();
    for (const step of later) {
      kernel.call(step.at, () => {
        this.finished.push(this.stepUntil(step.at));
        this.stretch.begin();
        this.step = step;
      });
    }
  }

  result(now: Micros): RampStepResult[] {
    return now > this.step.at ? [...this.finished, this.stepUntil(now)] : [...this.finished];
  }

  private stepUntil(time: Micros): RampStepResult {
    const { at, devices } = this.step;
    return { fromMs: roundedMillis(at), toMs: roundedMillis(time), devices, ...this.stretch.result() };
  }
}
