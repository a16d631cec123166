import { type Micros, type RandomKey, SECOND } from "../../src/device/index.js";

/** Assumption: the frequency of a large grid wanders by some tens of millihertz, over seconds to minutes. */
const SWINGS = [
  { hertz: 0.015, periodSeconds: 170 },
  { hertz: 0.006, periodSeconds: 31 },
  { hertz: 0.002, periodSeconds: 3.7 },
];

export interface GridSignal {
  /** Away from nominal. */
  hertz: number;
  hertzPerSecond: number;
  /** Against a cosine at the nominal frequency: 2π times the integral of `hertz`. */
  radians: number;
}

export function steadySignal(elapsed: Micros, hertz: number): GridSignal {
  return { hertz, hertzPerSecond: 0, radians: (2 * Math.PI * hertz * elapsed) / SECOND };
}

/** Every PMU that is given the same key sees the same grid. */
export function wanderingSignal(elapsed: Micros, key: RandomKey): GridSignal {
  const signal = { hertz: 0, hertzPerSecond: 0, radians: 0 };
  SWINGS.forEach(({ hertz, periodSeconds }, swing) => {
    const omega = (2 * Math.PI) / periodSeconds;
    const phase = (omega * elapsed) / SECOND + 2 * Math.PI * key.at(swing, 0);
    signal.hertz += hertz * Math.sin(phase);
    signal.hertzPerSecond += hertz * omega * Math.cos(phase);
    signal.radians -= hertz * periodSeconds * Math.cos(phase);
  });
  return signal;
}

/** Into −π to π. */
export const wrapAngle = (radians: number): number => radians - 2 * Math.PI * Math.round(radians / (2 * Math.PI));
