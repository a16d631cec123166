import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readJson, scratch } from "../support/files.js";
import { needs } from "../support/needs.js";
import { launch, mosquitto, ROOT } from "../support/processes.js";

const USER_PROGRAM = `
  import { simulate, start, type Report } from "gridwave";
  import { defineDevice } from "gridwave/device";
  const scenario = { duration: "1h", fleets: { homes: { device: "meter", count: 2 } }, headEnd: { gateway: "bridged" } };
  const report: Report = await simulate(scenario);
  console.log(report.fleets.homes?.up.delivered, typeof start, typeof defineDevice);
`;

test("the packed files hold the command, the typed library and the schema", async () => {
  const folder = scratch({ "main.mts": USER_PROGRAM });
  const installed = join(folder, "node_modules/gridwave");
  mkdirSync(installed, { recursive: true });
  const { files, bin } = readJson(ROOT, "package.json");
  execFileSync("cp", ["-r", ...files, "package.json", installed], { cwd: ROOT });
  // A real install would compile SQLite again, which takes minutes.
  symlinkSync(join(ROOT, "node_modules"), join(installed, "node_modules"));
  const node = (...args) => launch(process.execPath, args, { cwd: folder }).exited;

  expect((await node(join(installed, bin.gridwave), "init")).code).toBe(0);
  const flags = ["--strict", "--module", "nodenext", "--target", "es2022", "--skipLibCheck"];
  expect(await node(join(ROOT, "node_modules/typescript/bin/tsc"), ...flags, "main.mts")).toMatchObject({
    code: 0,
    stdout: "",
  });
  expect((await node("main.mjs")).stdout).toBe("8 function function\n");
  expect(readJson(installed, "dist/scenario.schema.json").required).toEqual(["fleets"]);
});

needs({ programs: ["docker-compose"] })("the compose file is valid, and points gridwave at its Mosquitto", () => {
  const { services } = JSON.parse(
    String(execFileSync("docker-compose", ["-f", "docker/compose.yaml", "config", "--format", "json"], { cwd: ROOT })),
  );
  expect(services.gridwave).toMatchObject({
    environment: { BROKER_URL: "mqtt://broker:1883" },
    depends_on: { broker: { condition: "service_healthy" } },
  });
  expect(services.broker.ports).toMatchObject([{ host_ip: "127.0.0.1" }]);
  expect(readFileSync(join(services.gridwave.build.context, services.gridwave.build.dockerfile), "utf8")).toMatch(
    /^USER node$/m,
  );
});

needs({ programs: ["mosquitto"] })(
  "the compose file's scenario runs against Mosquitto, and its variable stays out of the run's folder",
  async () => {
    const [{ url }, folder] = [await mosquitto(), scratch()];
    const args = [
      join(ROOT, "dist/cli.js"),
      "run",
      join(ROOT, "docker/scenario.yaml"),
      "--out",
      "out",
      "--duration",
      "3s",
      "--set",
      "maxLag=1h",
    ];
    await launch(process.execPath, args, { cwd: folder, env: { ...process.env, BROKER_URL: url } }).exited;
    const { headEnd, problems } = readJson(folder, "out/report.json");
    expect([headEnd.received.pmus > 0, problems]).toEqual([true, []]);
    expect(readJson(folder, "out/scenario.json").headEnd.broker.url).toMatch(/^\$\{BROKER_URL\}$/);
  },
);
