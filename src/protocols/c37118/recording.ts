import type { PmuConfig } from "./config.js";
import type { Measurement, Phasor } from "./data.js";

/** The most numbers in one recording: 128 MiB of them. */
export const MAX_RECORDING_VALUES = 2 ** 25;

/** One PMU's measurements at a steady rate. */
export interface Track {
  /** Every phasor has a `scale` that holds its values, so that it can be sent in any format. */
  config: PmuConfig;
  /** As DATA_RATE. */
  rate: number;
  frames: number;
  /** A row for each frame: STAT, hertz from nominal, ROCOF, each phasor's magnitude and angle, analogs, digitals. */
  values: Float32Array;
}

/** Real data to replay, from whatever kind of file. It is plain data, and crosses threads. */
export interface Recording {
  /** The file's name. */
  source: string;
  tracks: Track[];
}

/** Places in a row. */
export const STAT_COLUMN = 0;
export const HERTZ_COLUMN = 1;
export const ROCOF_COLUMN = 2;
export const FIRST_PHASOR_COLUMN = 3;

export const rowWidth = ({ phasors, analogs, digitals }: PmuConfig): number =>
  FIRST_PHASOR_COLUMN + 2 * phasors.length + analogs.length + digitals.length;

export const rowOf = (
  { stat, hertz, hertzPerSecond, phasors, analogs, digitals }: Measurement,
  nominalHertz: number,
): number[] => [
  stat,
  hertz - nominalHertz,
  hertzPerSecond,
  ...phasors.flatMap(({ magnitude, radians }: Phasor) => [magnitude, radians]),
  ...analogs,
  ...digitals,
];
