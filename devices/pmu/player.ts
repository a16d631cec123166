import { type EpochMicros, modulo, SECOND } from "../../src/device/index.js";
import { type Measurement, type Phasor, wrapAngle } from "../../src/protocols/c37118/data.js";
import {
  FIRST_PHASOR_COLUMN,
  HERTZ_COLUMN,
  ROCOF_COLUMN,
  rowWidth,
  STAT_COLUMN,
  type Track,
} from "../../src/protocols/c37118/recording.js";
import { firstSlotFrom, framesPerSecond, timeOfSlot } from "../../src/protocols/c37118/slots.js";
import type { Source } from "./source.js";

/** Timestamps are rounded to a microsecond, so one this near a recorded frame is that frame. */
const SAME_INSTANT_MICROS = 1.5;

/**
 * Plays a track round and round from the start of the run. On a recorded frame's instant it gives that frame, and
 * between two it interpolates. Each lap is turned to go on from where the last left off, so that the angle has no seam.
 */
export class Player implements Source {
  private readonly width: number;
  private readonly framesPerSecond: number;
  private readonly origin: EpochMicros;
  private readonly lapRadians: number;

  constructor(
    private readonly track: Track,
    start: EpochMicros,
  ) {
    this.width = rowWidth(track.config);
    this.framesPerSecond = framesPerSecond(track.rate);
    this.origin = timeOfSlot(firstSlotFrom(start, track.rate), track.rate);
    const { phasors } = track.config;
    const reference = Math.max(
      0,
      phasors.findIndex(({ kind }) => kind === "voltage"),
    );
    const column = FIRST_PHASOR_COLUMN + 2 * reference + 1;
    const last = track.frames - 1;
    this.lapRadians =
      phasors.length > 0 ? wrapAngle(this.value(last, column) + this.turn(last, 0) - this.value(0, column)) || 0 : 0;
  }

  read(at: EpochMicros, into: Measurement): void {
    const { frames, config } = this.track;
    const exact = ((at - this.origin) * this.framesPerSecond) / SECOND;
    const isOnFrame = Math.abs(exact - Math.round(exact)) * SECOND <= SAME_INSTANT_MICROS * this.framesPerSecond;
    const position = isOnFrame ? Math.round(exact) : exact;
    const fraction = position - Math.floor(position);
    const frame = modulo(Math.floor(position), frames);
    const next = (frame + 1) % frames;
    const lapsRadians = Math.floor(position / frames) * this.lapRadians;
    const turn = this.turn(frame, next);

    into.stat = this.value(frame, STAT_COLUMN);
    into.hertz = config.nominalHertz + this.between(frame, next, HERTZ_COLUMN, fraction);
    into.hertzPerSecond = this.between(frame, next, ROCOF_COLUMN, fraction);
    let column = FIRST_PHASOR_COLUMN;
    for (let i = 0; i < config.phasors.length; i++, column += 2) {
      const phasor = into.phasors[i] as Phasor;
      const from = this.value(frame, column + 1);
      const to = this.value(next, column + 1) + (next === 0 ? this.lapRadians : 0);
      // At a low rate the angle can turn by more than π between frames: the frequency tells how far.
      const arc = turn + (wrapAngle(to - from - turn) || 0);
      phasor.magnitude = this.between(frame, next, column, fraction);
      phasor.radians = from + fraction * arc + lapsRadians;
    }
    for (let i = 0; i < config.analogs.length; i++) into.analogs[i] = this.between(frame, next, column++, fraction);
    for (let i = 0; i < config.digitals.length; i++) into.digitals[i] = this.value(frame, column++);
  }

  private value(frame: number, column: number): number {
    return this.track.values[frame * this.width + column] as number;
  }

  /** A value is held where the next is absent. */
  private between(frame: number, next: number, column: number, fraction: number): number {
    const from = this.value(frame, column);
    return fraction === 0 ? from : from + fraction * (this.value(next, column) - from || 0);
  }

  /** How far the frequency says that the angle turns between two frames. */
  private turn(frame: number, next: number): number {
    return (2 * Math.PI * this.between(frame, next, HERTZ_COLUMN, 0.5)) / this.framesPerSecond || 0;
  }
}
