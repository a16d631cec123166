import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { fileURLToPath } from "node:url";
import { test } from "vitest";

const SAMPLES = process.env.GRIDWAVE_SAMPLES ?? fileURLToPath(new URL("../../../shared/samples", import.meta.url));

export const sample = (name) => join(SAMPLES, name);

/** The full path of a program. Debian keeps mosquitto in /usr/sbin, which is not on every user's PATH. */
export const program = (name) =>
  [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"].map((dir) => join(dir, name)).find(existsSync);

/** `test`, for tests that need outside programs or samples: skipped by name where one is missing, and failed in CI. */
export function needs({ programs = [], samples = [] }) {
  const missing = [
    ...programs.filter((name) => !program(name)),
    ...samples.filter((name) => !existsSync(sample(name))),
  ];
  if (missing.length === 0) return test;
  const why = `needs ${missing.join(", ")}`;
  if (!process.env.CI) return (name, body) => test.skip(`${name} (${why})`, body);
  return (name) =>
    test(name, () => {
      throw new Error(`CI must have everything: this test ${why}`);
    });
}
