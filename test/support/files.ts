import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";

/** A folder that lasts for one test, with these files in it. An object is written as JSON. */
export function scratch(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "gridwave-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(join(folder, name), typeof content === "string" ? content : JSON.stringify(content));
  }
  return folder;
}

export const readJson = (...path) => JSON.parse(readFileSync(join(...path), "utf8"));

/** The messages of a file of hex, one to a line, with # before each comment. */
export const hexLines = (file) =>
  readFileSync(file, "utf8")
    .split("\n")
    .filter((line) => /^[\da-f]/i.test(line))
    .map((line) => Buffer.from(line.trim(), "hex"));

export const hexFile = (file) => Buffer.from(readFileSync(file, "utf8").replace(/\s/g, ""), "hex");
