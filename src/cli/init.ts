import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { codeOf, InputError } from "../kernel/errors.js";
import { advice } from "../scenario/spelling.js";
import { packageFile } from "./package-files.js";
import { printJson } from "./terminal.js";

const DEFAULT_EXAMPLE = "starter";

interface InitFlags {
  out: string;
  list?: boolean;
  json?: boolean;
}

export function initCommand(wanted: string | undefined, { out, list, json }: InitFlags): void {
  const folder = packageFile("scenarios");
  const texts = new Map(
    readdirSync(folder).map((file) => [basename(file, ".yaml"), readFileSync(join(folder, file), "utf8")]),
  );
  // An example's first line is a comment that says what it is.
  const examples = [...texts].map(([name, text]) => ({ name, about: text.slice(2, text.indexOf("\n")) }));
  const name = wanted ?? DEFAULT_EXAMPLE;
  const text = texts.get(name);
  if (text === undefined) throw new InputError(`there is no example "${name}". ${advice(name, [...texts.keys()])}`);
  try {
    if (!list) writeFileSync(out, text, { flag: "wx" });
  } catch (error) {
    throw new InputError(
      `${out} ${codeOf(error) === "EEXIST" ? "exists already" : `cannot be written (${codeOf(error)})`}. Name another file with --out`,
    );
  }
  if (json) {
    printJson({ written: list ? null : out, examples });
    return;
  }
  if (!list)
    console.log(`Wrote ${out}, from the example "${name}". Next:\n  gridwave run ${out}\n  gridwave simulate ${out}\n`);
  const width = Math.max(...examples.map((example) => example.name.length));
  console.log(
    [
      "Examples, for `gridwave init EXAMPLE`:",
      ...examples.map((example) => `  ${example.name.padEnd(width)}  ${example.about}`),
    ].join("\n"),
  );
}
