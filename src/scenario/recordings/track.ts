import { InputError } from "../../kernel/errors.js";
import type { PmuConfig } from "../../protocols/c37118/config.js";
import { scaleToHold } from "../../protocols/c37118/data.js";
import { FIRST_PHASOR_COLUMN, MAX_RECORDING_VALUES, rowWidth, type Track } from "../../protocols/c37118/recording.js";

/** Integer phasors are scaled to hold this many times the largest that was recorded, for signals laid over them. */
const HEADROOM = 1.5;

export function checkSize(path: string, values: number): void {
  if (!(values <= MAX_RECORDING_VALUES))
    throw new InputError(
      `${path}: its frames would hold more than the limit of ${MAX_RECORDING_VALUES} numbers. Trim it`,
    );
}

/** Gives each float phasor a scale, so that it can be sent as an integer too. */
export function trackOf(config: PmuConfig, rate: number, values: Float32Array): Track {
  const width = rowWidth(config);
  const phasors = config.phasors.map((channel, index) => {
    let largest = 0;
    for (let at = FIRST_PHASOR_COLUMN + 2 * index; at < values.length; at += width)
      largest = Math.max(largest, values[at] || 0);
    return config.format.floatPhasors ? { ...channel, scale: scaleToHold(HEADROOM * largest) } : channel;
  });
  return { config: { ...config, phasors }, rate, frames: values.length / width, values };
}
