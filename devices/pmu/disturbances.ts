import { type EpochMicros, NEVER, type RandomKey, SECOND } from "../../src/device/index.js";
import type { EventParameters, PmuSettings } from "./options.js";

const TWO_PI = 2 * Math.PI;
const RADIANS_PER_DEGREE = Math.PI / 180;
/** Past this many changes in force on one device, the oldest ends. */
const MAX_CHANGES = 64;

type Parts = EventParameters<"signal-change">;

/** What is laid over a signal. `hertz` is the rate of `radians` over 2π, and `hertzPerSecond` the rate of `hertz`. */
export interface Deviation {
  gain: number;
  radians: number;
  hertz: number;
  hertzPerSecond: number;
}

export const noDeviation = (): Deviation => ({ gain: 1, radians: 0, hertz: 0, hertzPerSecond: 0 });

/** Adds the smooth parts, `t` seconds after they began. */
function addParts({ step, ramp, modulation, oscillation }: Parts, t: number, sum: Deviation): void {
  if (step) {
    sum.gain *= 1 + step.magnitude;
    sum.radians += step.angle * RADIANS_PER_DEGREE + TWO_PI * step.frequency * t;
    sum.hertz += step.frequency;
  }
  if (ramp) {
    const rampSeconds = ramp.during / SECOND;
    const slope = ramp.by / rampSeconds;
    const climbed = Math.min(t, rampSeconds);
    sum.radians += TWO_PI * slope * climbed * (t - climbed / 2);
    sum.hertz += slope * climbed;
    if (t < rampSeconds) sum.hertzPerSecond += slope;
  }
  if (modulation) {
    const omega = TWO_PI * modulation.frequency;
    const depthRadians = modulation.angle * RADIANS_PER_DEGREE;
    const sine = Math.sin(omega * t);
    sum.gain *= 1 + modulation.magnitude * sine;
    sum.radians += depthRadians * sine;
    sum.hertz += depthRadians * modulation.frequency * Math.cos(omega * t);
    sum.hertzPerSecond -= depthRadians * modulation.frequency * omega * sine;
  }
  if (oscillation) {
    const { amplitude, damping } = oscillation;
    const omega = TWO_PI * oscillation.frequency;
    const decay = (damping * omega) / Math.sqrt(1 - damping ** 2);
    const envelope = Math.exp(-decay * t);
    const [sine, cosine] = [Math.sin(omega * t), Math.cos(omega * t)];
    sum.radians +=
      (TWO_PI * amplitude * (omega - envelope * (decay * sine + omega * cosine))) / (decay ** 2 + omega ** 2);
    sum.hertz += amplitude * envelope * sine;
    sum.hertzPerSecond += amplitude * envelope * (omega * cosine - decay * sine);
  }
}

interface Change {
  parts: Parts;
  from: EpochMicros;
  until: EpochMicros;
  isEvent: boolean;
}

/** The angle that a change leaves behind. A step of angle is taken back, but what a frequency has turned stays turned. */
function residueOf({ parts, from, until }: Change): number {
  const last = noDeviation();
  addParts(parts, (until - from) / SECOND, last);
  return last.radians - (parts.step?.angle ?? 0) * RADIANS_PER_DEGREE;
}

/** The steps, ramps, modulations, oscillations and noise on one device's signal. */
export class Disturbances {
  private changes: Change[] = [];
  private residueRadians = 0;

  constructor(
    signal: PmuSettings["signal"],
    start: EpochMicros,
    private readonly random: RandomKey,
  ) {
    for (const [name, part] of Object.entries(signal ?? {})) {
      if (!part) continue;
      const from = start + part.at;
      this.changes.push({ parts: { [name]: part }, from, until: from + (part.for ?? NEVER), isEvent: false });
    }
  }

  begin(parts: Parts, now: EpochMicros): void {
    const inForce = this.eventsInForce();
    if (inForce.length >= MAX_CHANGES) (inForce[0] as Change).until = now;
    this.changes.push({ parts, from: now, until: NEVER, isEvent: true });
  }

  /** Ends the oldest event with these very parts, or every event where none has them. */
  end(parts: Parts, now: EpochMicros): void {
    const inForce = this.eventsInForce();
    const match = inForce.find((change) => JSON.stringify(change.parts) === JSON.stringify(parts));
    for (const change of match ? [match] : inForce) change.until = now;
  }

  /** Lets go of what ended before any time that will be asked for. */
  forgetBefore(time: EpochMicros): void {
    if (!this.changes.some(({ until }) => until <= time)) return;
    for (const change of this.changes) if (change.until <= time) this.residueRadians += residueOf(change);
    this.changes = this.changes.filter(({ until }) => until > time);
  }

  /** `frame` numbers the frames, for the noise, which is each PMU's own. */
  read(at: EpochMicros, pmu: number, frame: number, framesPerSecond: number, sum: Deviation): void {
    sum.gain = 1;
    sum.radians = this.residueRadians;
    sum.hertz = 0;
    sum.hertzPerSecond = 0;
    for (const change of this.changes) {
      const { parts, from, until } = change;
      if (at >= until) sum.radians += residueOf(change);
      else if (at >= from) {
        addParts(parts, (at - from) / SECOND, sum);
        if (parts.noise) this.addNoise(parts.noise, pmu, frame, framesPerSecond, sum);
      }
    }
  }

  private eventsInForce(): Change[] {
    return this.changes.filter(({ isEvent, until }) => isEvent && until === NEVER);
  }

  /** Frequency and ROCOF take the noise of the angle by central differences, as an estimator's do. */
  private addNoise(noise: NonNullable<Parts["noise"]>, pmu: number, frame: number, rate: number, sum: Deviation): void {
    const sigma = noise.angle * RADIANS_PER_DEGREE;
    const before = sigma * this.normal(2 * pmu, frame - 1);
    const now = sigma * this.normal(2 * pmu, frame);
    const after = sigma * this.normal(2 * pmu, frame + 1);
    sum.gain *= Math.max(0, 1 + noise.magnitude * this.normal(2 * pmu + 1, frame));
    sum.radians += now;
    sum.hertz += ((after - before) * rate) / (2 * TWO_PI);
    sum.hertzPerSecond += ((after - 2 * now + before) * rate ** 2) / TWO_PI;
  }

  private normal(member: number, frame: number): number {
    const { random } = this;
    return (
      Math.sqrt(-2 * Math.log(1 - random.at(member, 2 * frame))) * Math.cos(TWO_PI * random.at(member, 2 * frame + 1))
    );
  }
}
