import { basename } from "node:path";
import { messagesIn } from "../../capture/messages.js";
import type { Recording } from "../../protocols/c37118/recording.js";
import { captureTracks } from "./capture-tracks.js";
import { isComtrade, readComtrade } from "./comtrade.js";
import { comtradeTrack } from "./comtrade-track.js";

/** Reads a COMTRADE record (.cfg, .dat or .cff), or any other file as a C37.118 capture. Throws an InputError. */
export function readRecording(path: string, warn: (warning: string) => void): Recording {
  const tracks = isComtrade(path)
    ? [comtradeTrack(readComtrade(path, warn), path, warn)]
    : captureTracks(
        messagesIn(path, (warning) => warn(`${path}: ${warning}`)),
        path,
        warn,
      );
  return { source: basename(path), tracks };
}
