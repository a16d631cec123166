import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { encodeConfig } from "../../src/protocols/c37118/config.js";
import { encodeConfig3 } from "../../src/protocols/c37118/config3.js";
import { encodeHeaderFrame } from "../../src/protocols/c37118/header.js";
import { scratch } from "../support/files.js";
import { gridwave, launch, ROOT, until } from "../support/processes.js";
import { CONFIG, config, DATA, header } from "./support.js";

const linesOf = (text) =>
  text
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));

test("decode prints each type of frame from a pipe as it comes", async () => {
  const running = launch(process.execPath, [join(ROOT, "dist/cli.js"), "decode", "-", "--json"], { stdio: "pipe" });
  const fragments = encodeConfig3({ ...header, version: 2 }, config, 100);
  running.child.stdin.write(Buffer.concat([encodeConfig(header, config, "cfg1"), ...fragments, DATA]));
  await until(() => running.stdout.includes("frequencyHz"));
  running.child.stdin.end(encodeHeaderFrame(header, "a\x1b\x9bb"));
  const { code, stdout, stderr } = await running.exited;
  expect(code).toBe(0);
  expect(linesOf(stdout)).toMatchObject([
    { protocol: "c37118", type: "cfg1", offset: 0 },
    { type: "cfg3", fragment: 1 },
    { type: "cfg3", fragment: 0xffff, pmus: [{ station: "North", serviceClass: "P", latitudeDeg: null }] },
    { type: "data", time: "2026-01-15T17:00:00.020000Z", pmus: [{ frequencyHz: 50.25 }] },
    { type: "header", text: "a\x1b\x9bb" },
  ]);
  expect(stdout).not.toMatch(/(?!\n)\p{Cc}/u);
  expect(stderr).toBe("standard input: 1 c37118 cfg1, 2 c37118 cfg3, 1 c37118 data, 1 c37118 header\n");
});

test("decode ends quietly when its reader has seen enough", async () => {
  const folder = scratch();
  writeFileSync(join(folder, "long.bin"), Buffer.concat([CONFIG, ...Array(5000).fill(DATA)]));
  const running = gridwave(folder, "decode", "long.bin");
  await once(running.child.stdout, "data");
  running.child.stdout.destroy();
  expect(await running.exited).toMatchObject({ code: 0, stderr: "" });
});

test.each([
  ["empty", /empty: holds no C37.118, GOOSE or DLMS message/],
  ["missing", /missing: cannot be read: there is no such file/],
  [".", /it is a folder/],
])("decode refuses %s", async (file, message) => {
  const result = await gridwave(scratch({ empty: "" }), "decode", file).exited;
  expect(result).toMatchObject({ code: 2, stdout: "", stderr: expect.stringMatching(message) });
});
