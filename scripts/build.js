// Compiles the source into dist/, and adds the binary's entry and the JSON Schema for editors.
import { spawnSync } from "node:child_process";
import { rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";

const dist = new URL("../dist/", import.meta.url);
const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");

rmSync(dist, { recursive: true, force: true });
const { status } = spawnSync(process.execPath, [tsc, "-p", fileURLToPath(new URL("..", dist))], { stdio: "inherit" });
if (status !== 0) process.exit(status ?? 1);

writeFileSync(new URL("cli.js", dist), '#!/usr/bin/env node\nimport "./src/cli/main.js";\n', { mode: 0o755 });
const { scenarioJsonSchema } = await import(new URL("src/scenario/json-schema.js", dist));
writeFileSync(new URL("scenario.schema.json", dist), `${JSON.stringify(scenarioJsonSchema(), null, 2)}\n`);
