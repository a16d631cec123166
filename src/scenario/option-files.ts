import type { DeviceDefinition, FileOption } from "../device/definition.js";
import { fullPath } from "./connections.js";
import { at, type Path, type Tree, type WarnAt } from "./problems.js";
import { readRecording } from "./recordings/recording.js";
import { readScl } from "./scl/scl.js";

type Reader = (file: string, warn: (warning: string) => void) => unknown;

/** Each gives plain data, or throws an InputError. */
const READERS: Record<FileOption["kind"], Reader> = { recording: readRecording, substation: readScl };

export const FILE_KINDS = Object.keys(READERS);

/** Gives each file that the options name its full path, and puts its contents beside it. A file is read once. */
export function readOptionFiles(
  { files = {} }: DeviceDefinition,
  variants: readonly Tree[],
  fleetPath: Path,
  { folder, warn }: { folder: string; warn: WarnAt },
): void {
  for (const [key, { kind, into }] of Object.entries(files)) {
    const path = [...fleetPath, key];
    const contents = new Map<string, unknown>();
    for (const variant of variants) {
      if (typeof variant[key] !== "string") continue;
      const file = fullPath(variant[key], folder);
      if (!contents.has(file))
        contents.set(
          file,
          at(path, () => READERS[kind](file, (message) => warn(path, message))),
        );
      variant[key] = file;
      variant[into] = contents.get(file);
    }
  }
}
