import type { Overrides } from "../scenario/load.js";
import type { Progress } from "../world/results.js";

export interface RunOptions extends Overrides {
  /** The folder for the run's files. It must hold no earlier run. Without it, nothing is written. */
  out?: string | undefined;
  /** Ends the run in order, with its report. */
  signal?: AbortSignal | undefined;
  /** Called about once a second. */
  onProgress?: ((progress: Progress) => void) | undefined;
  /** Called once for each distinct warning. */
  onWarning?: ((warning: string) => void) | undefined;
}
