import { MINUTE, type Micros, SECOND } from "../../src/device/index.js";
import { encodeStat } from "../../src/protocols/c37118/status.js";
import { checkSettings, nominalOf } from "./layout.js";
import type { EventParameters, PmuEvent, PmuSettings } from "./options.js";
import type { PmuClock, PmuStream } from "./stream.js";

/** Assumption: a temperature-compensated crystal. It passes 1 % total vector error after about half a minute. */
const USUAL_DRIFT_PPM = 1;
const USUAL_LEAP_NOTICE: Micros = 5 * SECOND;
/** The standard holds STAT bit 10 for a minute. */
const USUAL_CONFIG_NOTICE: Micros = MINUTE;
/** The step of angle in the standard's own tests. */
const USUAL_SIGNAL_CHANGE = { step: { magnitude: 0, angle: 10, frequency: 0 } };

const given = <T extends object>(values: T): Partial<T> =>
  Object.fromEntries(Object.entries(values).filter(([, value]) => value !== undefined)) as Partial<T>;

function signalParts({
  step,
  ramp,
  modulation,
  oscillation,
  noise,
}: EventParameters<"signal-change">): EventParameters<"signal-change"> {
  return given({ step, ramp, modulation, oscillation, noise });
}

function changeOfSignal(parameters: EventParameters<"signal-change">): EventParameters<"signal-change"> {
  const parts = signalParts(parameters);
  return Object.keys(parts).length > 0 ? parts : USUAL_SIGNAL_CHANGE;
}

/** The settings after a `config-change`. */
export function changed(before: PmuSettings, parameters: EventParameters<"config-change">): PmuSettings {
  const { rate, station, phasors, analogs, digitals, format } = parameters;
  // The grid's frequency does not follow a change of rate.
  const nominal = before.recording ? undefined : nominalOf(before);
  return { ...before, nominal, ...given({ rate, station, phasors, analogs, digitals, format }) };
}

function changeConfig(
  stream: PmuStream,
  device: PmuClock,
  parameters: EventParameters<"config-change">,
): string | undefined {
  const { notice = USUAL_CONFIG_NOTICE } = parameters;
  const settings = changed(stream.changes.eventual, parameters);
  const problem = checkSettings(settings, 1);
  if (problem) return `config-change was not made: ${problem.key}: ${problem.message}`;
  stream.changes.request(settings, device.clock, notice);
  return undefined;
}

/**
 * Applies an event whose parameters have passed `pmuEventOptions`, and returns the problem if it cannot be. An event
 * that undoes another may be given that one's parameters. Ask the stream for `dueAt` again afterwards.
 */
export function applyEvent(
  stream: PmuStream,
  device: PmuClock,
  event: PmuEvent,
  parameters: object = {},
  isExpiry = false,
): string | undefined {
  const { now, clock } = device;
  const { sync, leaps, changes, disturbances, faults } = stream;
  const { frames = 1 } = parameters as EventParameters<"bad-crc">;
  switch (event) {
    case "sync-loss":
      sync.lose(now, ((parameters as EventParameters<typeof event>).driftPpm ?? USUAL_DRIFT_PPM) / 1e6);
      break;
    case "sync-restore":
      sync.restore(now);
      stream.followClock(device);
      break;
    case "leap-second": {
      const { direction = "add", notice = USUAL_LEAP_NOTICE } = parameters as EventParameters<typeof event>;
      leaps.announce(clock, direction, notice);
      break;
    }
    case "leap-second-undo":
      leaps.undo();
      break;
    case "config-change":
      return changeConfig(stream, device, parameters);
    case "config-restore":
      if (changes.eventual !== stream.settings)
        changes.request(
          stream.settings,
          clock,
          (parameters as EventParameters<"config-change">).notice ?? changes.latestNotice,
        );
      break;
    case "signal-change":
      disturbances.begin(changeOfSignal(parameters), now);
      break;
    case "signal-restore":
      disturbances.end(isExpiry ? changeOfSignal(parameters) : signalParts(parameters), now);
      break;
    case "invalid-data": {
      const { state = "do-not-use", blank = false } = parameters as EventParameters<typeof event>;
      stream.invalid = { stat: encodeStat({ data: state }), isBlank: blank };
      break;
    }
    case "valid-data":
      stream.invalid = undefined;
      break;
    case "bad-crc":
    case "good-crc":
      faults.badCrcShare = event === "bad-crc" ? frames : 0;
      break;
    case "duplicate-frames":
    case "stop-duplicating":
      faults.duplicateShare = event === "duplicate-frames" ? frames : 0;
      break;
    case "reorder-frames":
    case "stop-reordering":
      faults.reorderShare = event === "reorder-frames" ? frames : 0;
      break;
  }
  return undefined;
}
