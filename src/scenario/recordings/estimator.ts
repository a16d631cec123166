import { wrapAngle } from "../../protocols/c37118/data.js";

const TWO_PI = 2 * Math.PI;
/** A Hann window of two cycles has a null at every harmonic. */
const WINDOW_CYCLES = 2;
const FREQUENCY_PASSES = 4;
/** Frequency is followed this far from nominal, as a share of it. */
const TRACKING_RANGE = 0.2;
/** The fit's determinant over its value for a whole window. Below this, too much is missing to tell the terms apart. */
const MIN_CONDITION = 0.02;
/** The least that phasors can be estimated from. */
export const MIN_CYCLES = 1.5;
export const MIN_SAMPLES_PER_CYCLE = 3.5;

export interface Waveform {
  /** NaN where a sample is missing. */
  values: Float32Array;
  skewSeconds: number;
}

export interface Estimate {
  /** Rms. NaN where the samples do not settle it. */
  magnitude: number;
  radians: number;
}

/** The first sample at or after a time. */
export function firstSampleFrom(seconds: Float64Array, time: number): number {
  let [low, high] = [0, seconds.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((seconds[middle] as number) < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * Estimates synchrophasors by fitting a sinusoid and an offset to a window of samples, by weighted least squares. That
 * needs no even sampling, and leaks nothing off nominal frequency, since it fits at the frequency that it has measured.
 */
export class PhasorEstimator {
  private readonly duration: number;

  constructor(
    private readonly seconds: Float64Array,
    private readonly nominalHertz: number,
  ) {
    this.duration = seconds.at(-1) as number;
  }

  /** From how far the waveforms turn between two windows, of which the strongest count most. NaN if none can be fitted. */
  frequencyAt(time: number, waveforms: readonly Waveform[]): number {
    const { nominalHertz } = this;
    let hertz = nominalHertz;
    for (let pass = 0; pass < FREQUENCY_PASSES; pass++) {
      const gap = Math.min(1 / hertz, this.duration / 3);
      const width = Math.min(WINDOW_CYCLES / hertz, this.duration - gap);
      const centre = this.inside(time, width + gap);
      let [real, imaginary, fitted] = [0, 0, 0];
      for (const waveform of waveforms) {
        const before = this.fit(waveform, centre - gap / 2, width, hertz);
        const after = this.fit(waveform, centre + gap / 2, width, hertz);
        const weight = before.magnitude * after.magnitude;
        if (Number.isNaN(weight)) continue;
        const surplus = after.radians - before.radians - TWO_PI * hertz * gap;
        real += weight * Math.cos(surplus);
        imaginary += weight * Math.sin(surplus);
        fitted++;
      }
      if (fitted === 0) return Number.NaN;
      hertz += Math.atan2(imaginary, real) / (TWO_PI * gap);
      hertz = Math.min(nominalHertz * (1 + TRACKING_RANGE), Math.max(nominalHertz * (1 - TRACKING_RANGE), hertz));
    }
    return hertz;
  }

  /** The span of times whose frequency is measured round them. Outside it, that of its nearer end is given. */
  get centredSpan(): { from: number; to: number } {
    const width = Math.min((WINDOW_CYCLES + 1) / (this.nominalHertz * (1 - TRACKING_RANGE)), this.duration);
    return { from: width / 2, to: this.duration - width / 2 };
  }

  /** Against a cosine of nominal frequency that peaks at the first sample. */
  phasorAt(time: number, waveform: Waveform, hertz: number): Estimate {
    const width = Math.min(WINDOW_CYCLES / hertz, this.duration);
    const centre = this.inside(time, width);
    const { magnitude, radians } = this.fit(waveform, centre, width, hertz);
    return { magnitude, radians: wrapAngle(radians + TWO_PI * (hertz * (time - centre) - this.nominalHertz * time)) };
  }

  /** Near the record's ends, a window moves inwards. */
  private inside(time: number, width: number): number {
    return Math.min(this.duration - width / 2, Math.max(width / 2, time));
  }

  /** The angle is the sinusoid's own at `centre`. */
  private fit({ values, skewSeconds }: Waveform, centre: number, width: number, hertz: number): Estimate {
    const { seconds } = this;
    let [w, c, s, x, cc, cs, ss, xc, xs] = [0, 0, 0, 0, 0, 0, 0, 0, 0];
    const end = firstSampleFrom(seconds, centre + width / 2 - skewSeconds);
    for (let i = firstSampleFrom(seconds, centre - width / 2 - skewSeconds); i < end; i++) {
      const value = values[i] as number;
      if (!Number.isFinite(value)) continue;
      const time = seconds[i] as number;
      const offset = time + skewSeconds - centre;
      // Weighted by the time that it stands for, so that a change of sample rate does not tilt the window.
      const span = (seconds[i + 1] ?? time) - (seconds[i - 1] ?? time);
      const weight = span * (1 + Math.cos((TWO_PI * offset) / width));
      const cosine = Math.cos(TWO_PI * hertz * offset);
      const sine = Math.sin(TWO_PI * hertz * offset);
      w += weight;
      c += weight * cosine;
      s += weight * sine;
      x += weight * value;
      cc += weight * cosine * cosine;
      cs += weight * cosine * sine;
      ss += weight * sine * sine;
      xc += weight * value * cosine;
      xs += weight * value * sine;
    }
    // Taking out the means takes out the offset, and leaves two equations.
    cc -= (c * c) / w;
    cs -= (c * s) / w;
    ss -= (s * s) / w;
    xc -= (x * c) / w;
    xs -= (x * s) / w;
    const determinant = cc * ss - cs * cs;
    if (!(determinant > MIN_CONDITION * width ** 2)) return { magnitude: Number.NaN, radians: Number.NaN };
    const real = (xc * ss - xs * cs) / determinant;
    const imaginary = (xc * cs - xs * cc) / determinant;
    return { magnitude: Math.hypot(real, imaginary) / Math.SQRT2, radians: Math.atan2(imaginary, real) };
  }
}
