// The guides' examples, run as their readers would run them. The Vitest one is in this suite as it stands.
import { execFileSync } from "node:child_process";
import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratch } from "../support/files.js";
import { needs } from "../support/needs.js";
import { freePort, gridwave, launch, mosquitto, ROOT } from "../support/processes.js";

const CLI = join(ROOT, "dist/cli.js");

needs({ programs: ["python3", "mosquitto"] })("the Python test starts gridwave, and drives it over HTTP", async () => {
  const env = { ...process.env, BROKER_URL: (await mosquitto()).url, GRIDWAVE: `"${process.execPath}" "${CLI}"` };
  const python = await launch("python3", [join(ROOT, "examples/http/test_storm.py")], { env, cwd: scratch() }).exited;
  expect(python).toMatchObject({ code: 0, stderr: expect.stringMatching(/Ran 1 test[\s\S]*OK/) });
});

needs({ programs: ["python3", "mosquitto", "docker-compose"] })(
  "the Compose example's commands work together, as processes on loopback, with the broker coming up last",
  async () => {
    const flags = ["-f", "examples/compose/compose.yaml", "config", "--format", "json"];
    const env = { ...process.env, GRIDWAVE_TOKEN: "a-token" };
    const { services } = JSON.parse(String(execFileSync("docker-compose", flags, { cwd: ROOT, env })));
    const [brokerPort, apiPort] = [await freePort(), await freePort()];
    const local = (text) =>
      text
        .replace("broker:1883", `127.0.0.1:${brokerPort}`)
        .replace(/gridwave(?=:)|0\.0\.0\.0/, "127.0.0.1")
        .replace("8080", apiPort);
    const up = ({ command, environment, volumes }, ...entrypoint) => {
      const [program, ...args] = [
        ...entrypoint,
        ...command.map((word) => volumes.find(({ target }) => target === word)?.source ?? local(word)),
      ];
      const own = Object.fromEntries(Object.entries(environment).map(([name, value]) => [name, local(value)]));
      return launch(program, args, { cwd: scratch(), env: { ...process.env, ...own } });
    };
    const [emulator, tester] = [up(services.gridwave, process.execPath, CLI), up(services.test)];
    await expect.poll(() => emulator.stderr, { timeout: 90_000 }).toContain("Waiting up to 60s");
    await mosquitto(brokerPort);
    expect(await tester.exited).toMatchObject({ code: 0, stderr: expect.stringContaining("OK") });
    expect(await emulator.exited).toMatchObject({ code: 0, stdout: expect.stringContaining("pass  homes.delivered") });
    expect(emulator.stderr + emulator.stdout).not.toContain("a-token");
  },
);

test("the device example runs on both clocks, from a folder where gridwave is not installed", async () => {
  const folder = scratch();
  cpSync(join(ROOT, "examples/device"), folder, { recursive: true });
  const simulated = await gridwave(folder, "simulate", "scenario.yaml", "--json", "--out", "one").exited;
  const { fleets, headEnd, digest } = JSON.parse(simulated.stdout);
  expect([simulated.code, fleets.poles.device, fleets.poles.counters.alarms]).toEqual([
    0,
    "transformer-monitor.mjs",
    10,
  ]);
  expect(headEnd).toMatchObject({ received: { poles: fleets.poles.up.delivered }, undecodable: 0 });
  expect(
    JSON.parse(
      (await gridwave(ROOT, "simulate", join(folder, "one/scenario.json"), "--json", "--out", scratch()).exited).stdout,
    ).digest,
  ).toBe(digest);

  const set = ["maxLag=1h", "headEnd.broker={port: 0, wsPort: 0}", "expect=[poles.sent > 0]"].flatMap((pair) => [
    "--set",
    pair,
  ]);
  const live = JSON.parse(
    (await gridwave(folder, "run", "scenario.yaml", "--json", "--speed", "10", ...set).exited).stdout,
  );
  expect([live.fleets.poles.counters.alarms, live.headEnd.received.poles]).toEqual([
    10,
    live.fleets.poles.up.delivered,
  ]);
});
