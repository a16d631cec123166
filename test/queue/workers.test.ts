// These share one Redis and its workers, and the later ones kill them one by one.
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, vi } from "vitest";
import { compare, simulate, sweep } from "../../dist/src/index.js";
import { comparable, MIXED } from "../shards/support.js";
import { authority } from "../support/certificates.js";
import { readJson, scratch } from "../support/files.js";
import { needs, program } from "../support/needs.js";
import { gridwave, ROOT, until } from "../support/processes.js";
import { holds, QUICK, startBed } from "../support/testbed.js";
import { Farm, REDIS_PASSWORD } from "./support.js";

const withRedis = needs({ programs: ["redis-server", "openssl"] });
const SKEW_MS = -3_600_000;
const SECRETS = { BROKER_PASSWORD: "broker-sesame", GRIDWAVE_OWN_AUTH_PASSWORD: "written-sesame" };
const KEY = "5ec2e75ec2e75ec2e75ec2e75ec2e7aa";
const KEYS = `id,encryption_key\nkeyed-1,${KEY}\n`;
const LOGINS = "id,password\nlisted-a,listed-sesame\n";
const variable = (name) => `\${${name}}`;
const SMALL = { duration: "1m", fleets: { homes: { device: "meter", count: 3, every: "10s" } } };
const ENDLESS = { maxLag: "1h", fleets: { beats: { device: "sensor", via: "udp", every: "1s" } } };
/** It waits while a file exists, so that a test can hold a job in mid-run. */
const GATED = `
  import { existsSync, writeFileSync } from "node:fs";
  import { defineDevice } from "gridwave/device";
  import { PAYLOAD } from "./lib/payload.js";
  const { GATE } = process.env;
  export default defineDevice({
    init: (device) => device.setTimer(0, device.now + device.random.below(1e6)),
    onTimer(device) {
      if (GATE && existsSync(GATE)) writeFileSync(GATE + ".reached", "");
      while (GATE && existsSync(GATE)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
      device.send("data", Buffer.from(PAYLOAD));
    },
  });`;

const farm = new Farm();
const secrets = join(farm.folder, "secrets");
let workers = [];

beforeAll(async () => {
  if (!program("redis-server")) return;
  mkdirSync(secrets);
  // As another system would have saved it.
  writeFileSync(join(secrets, "keys.csv"), KEYS.replaceAll("\n", "\r\n"));
  writeFileSync(join(secrets, "logins.csv"), LOGINS);
  const skew = join(farm.folder, "skew.cjs");
  writeFileSync(skew, `const { now } = Date; Date.now = () => now() + ${SKEW_MS};`);
  await farm.startRedis();
  const flags = ["--allow-modules", "--secrets", secrets];
  const own = [{ NODE_OPTIONS: `--require ${skew}` }, {}, { GATE: join(farm.folder, "gate") }];
  workers = await Promise.all(
    own.map((env, n) => farm.startWorker(`w${n + 1}`, { flags, env: { ...SECRETS, ...env } })),
  );
});
afterAll(() => farm.close());

function withEnvironment(variables) {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
}

function gatedFolder(files = {}) {
  const folder = scratch({ "gated.mjs": GATED, "package.json": { type: "module" }, ...files });
  mkdirSync(join(folder, "lib"));
  writeFileSync(join(folder, "lib/payload.js"), 'export const PAYLOAD = "beat";');
  return folder;
}

const failureOf = (work) => work.then(() => expect.unreachable(), String);

withRedis("three workers give the digest, the report and the folder of one shard", async () => {
  const [one, three] = [scratch(), scratch()];
  const whole = await simulate(MIXED, { out: one });
  const split = await simulate(MIXED, { out: three, redis: farm.url() });
  expect(split.shards.map(({ worker }) => worker)).toEqual(["w1", "w2", "w3"]);
  expect(split.digest).toBe(whole.digest);
  expect(comparable(split)).toEqual(comparable(whole));
  for (const file of ["timeline.csv", "anomalies.csv", "scenario.json"]) {
    const [theirs, ours] = [three, one].map((folder) => readFileSync(join(folder, file), "utf8").split("\n").sort());
    expect(theirs).toEqual(ours);
  }
});

withRedis("a scenario's files travel, from wherever they are, and two coordinators share the workers", async () => {
  const elsewhere = scratch({ "use.csv": "time,kwh\n2026-01-15T00:00Z,1.5\n2026-01-15T00:30Z,0.25\n" });
  const folder = gatedFolder({
    "meters.csv": `id,profile\nm-1,${join(elsewhere, "use.csv")}\nm-2,\n`,
    "feeder.csv": "from,to,r_ohm,x_ohm,p_kw,q_kvar\n1,2,0.1,0.05,100,60\n2,3,0.4,0.2,90,40\n",
    "town.yaml": `
      duration: 30m
      grid: { feeder: feeder.csv }
      fleets:
        homes: { device: meter, inventory: meters.csv }
        own: { device: ./gated.mjs, count: 2 }
      variants: { more: { fleets: { own: { count: 3 } } } }`,
  });
  const [file, redis] = [join(folder, "town.yaml"), farm.url()];
  const [remote, compared] = await Promise.all([simulate(file, { redis, shards: 1 }), compare(file, { redis })]);
  const local = await compare(file, { threads: 1 });
  expect(compared).toEqual(local);
  expect(compared.warnings.join()).toMatch(/town\.yaml:3: grid\.feeder/);
  expect(remote.shards).toHaveLength(1);
  expect(comparable(remote)).toEqual(comparable(local.variants[0].report));
});

withRedis(
  "live shards start and pause at one instant whatever their clocks, and no secret goes through Redis",
  async () => {
    withEnvironment({ BROKER_PASSWORD: SECRETS.BROKER_PASSWORD });
    const monitor = await farm.overhear();
    onTestFinished(() => monitor.disconnect());
    const { ca, issue } = authority();
    const [folder, out, server] = [scratch({ "keys.csv": KEYS, "logins.csv": LOGINS }), scratch(), issue("broker")];
    // An object's folder is the present one, so these lie outside it, and a worker has them under their whole paths.
    cpSync(folder, join(secrets, folder), { recursive: true });
    cpSync(ca, join(secrets, ca));
    cpSync(server.cert, join(secrets, server.cert));
    cpSync(server.key, join(secrets, server.key));
    const meters = { device: "meter", every: "1s", ...QUICK };
    const fleets = {
      homes: { ...meters, count: 9 },
      keyed: { ...meters, keys: join(folder, "keys.csv") },
      listed: { ...meters, inventory: join(folder, "logins.csv") },
      own: { ...meters, auth: { password: SECRETS.GRIDWAVE_OWN_AUTH_PASSWORD } },
      polled: { ...meters, mode: "pull", via: "tcp", listen: 0, cell: "town-3" },
    };
    const broker = { auth: { username: "all", password: variable("BROKER_PASSWORD") }, tls: { ...server, ca } };
    const scenario = { cells: { town: { radio: "ideal", count: 3 } }, fleets, headEnd: { broker } };
    const bed = await startBed(scenario, { redis: farm.url(), out });
    for (const fleet of ["homes", "keyed", "listed", "own"]) await holds(bed, `${fleet}.sent > 1`);
    await holds(bed, "homes.connected >= 9");
    expect(await bed.runJob({ do: "read", fleet: "polled" })).toMatchObject({ succeeded: 1 });
    await bed.pause();
    const elapsedMs = async () => (await bed.progress()).elapsedMs;
    // A shard whose clock is an hour behind would start an hour late, and pause an hour late.
    await until(async () => new Set([await elapsedMs(), await elapsedMs()]).size === 1);
    expect(await bed.apply({ do: "power-off", fleet: "homes", share: "33.4%" })).toBe(3);
    await bed.start();

    const { shards, problems, headEnd } = await bed.stop();
    expect(problems).toEqual([]);
    for (const fleet of ["homes", "keyed", "listed", "own"]) expect(headEnd.received[fleet]).toBeGreaterThan(0);
    for (const { worker, clockOffsetMs, roundTripMs } of shards)
      expect(Math.abs(clockOffsetMs - (worker === "w1" ? SKEW_MS : 0))).toBeLessThan(roundTripMs / 2 + 1000);

    await farm.client.echo("the end");
    await until(() => farm.overheard.includes("echo the end"));
    const files = readdirSync(out).map((file) => readFileSync(join(out, file), "latin1"));
    const said = [
      ...farm.overheard.filter((command) => !/^auth/i.test(command)),
      ...workers.map(({ log }) => log),
      ...files,
    ].join();
    expect(farm.overheard.join()).toContain(variable("GRIDWAVE_OWN_AUTH_PASSWORD"));
    const privateKey = readFileSync(server.key, "utf8").split("\n")[1];
    for (const secret of [...Object.values(SECRETS), KEY, "listed-sesame", REDIS_PASSWORD, privateKey])
      expect(said.includes(secret), secret).toBe(false);
  },
);

withRedis(
  "a worker that differs from its coordinator, or may not run a module, is refused with the cause",
  async () => {
    const other = scratch({ "package.json": { ...readJson(ROOT, "package.json"), version: "0.0.1" } });
    cpSync(join(ROOT, "dist"), join(other, "dist"), { recursive: true, filter: (file) => !file.endsWith(".d.ts") });
    symlinkSync(join(ROOT, "node_modules"), join(other, "node_modules"));
    await Promise.all([
      farm.startWorker("plain", { database: 1, env: { COUNT: "4" } }),
      farm.startWorker("old", { database: 2, root: other }),
    ]);
    withEnvironment({ COUNT: "3", NAME: "town" });
    const [redis, folder] = [farm.url(1), gatedFolder()];
    expect(
      await failureOf(
        simulate(SMALL, { redis, set: [`fleets.homes.count=${variable("COUNT")}`, `name=${variable("NAME")}`] }),
      ),
    ).toMatch(
      /^HostError: worker plain: the variable COUNT has another value there.*\nworker plain: the variable NAME is not set/,
    );
    expect(await failureOf(sweep({ fleets: { own: { device: join(folder, "gated.mjs") } } }, { redis }))).toMatch(
      /^HostError: worker plain: fleets\.own\.device: .*--allow-modules$/,
    );
    expect(await failureOf(simulate(SMALL, { redis: farm.url(2) }))).toMatch(
      /^HostError: worker old has gridwave 0\.0\.1 \(build \w+\), and this is /,
    );
  },
);

withRedis("too few workers, a wrong password and a stop while waiting each end a run with the cause", async () => {
  const [redis, waitForWorkers] = [farm.url(3), "100ms"];
  const none = `There is none at redis://127.0.0.1:${farm.port}/3`;
  expect(await failureOf(simulate(SMALL, { redis, waitForWorkers }))).toContain(`no worker came within 100ms. ${none}`);
  expect(await failureOf(sweep(SMALL, { redis, waitForWorkers }))).toContain(
    `no worker took a run within 100ms. ${none}`,
  );
  expect(await failureOf(simulate(MIXED, { redis: farm.url(), waitForWorkers, shards: 4 }))).toMatch(
    /^HostError: \d of 4 shards found a worker within 100ms\. .* take 3 jobs at once\. Start more, or lower --shards/,
  );
  expect(await failureOf(simulate(SMALL, { redis: redis.replace("sesame", "wrong") }))).toMatch(
    /^HostError: Redis at redis:\/\/127\.0\.0\.1:\d+\/3: it did not accept the login/,
  );
  const stopping = new AbortController();
  const stopped = await sweep(SMALL, { redis, signal: stopping.signal, onNote: () => stopping.abort() });
  expect(stopped).toMatchObject({ stopped: true, points: [] });
});

withRedis("a worker is killed in mid-sweep, and the results equal a local sweep's", async () => {
  const file = join(gatedFolder({ "s.yaml": "{ duration: 5s, fleets: { own: { device: ./gated.mjs } } }" }), "s.yaml");
  const [gate, notes, counts] = [join(farm.folder, "gate"), [], []];
  const grid = { vary: ["fleets.own.count=2,5"], seeds: 3 };
  writeFileSync(gate, "");
  // The others wait, so that the one with the gate is sure to get a point.
  for (const { child } of workers.slice(0, 2)) child.kill("SIGSTOP");
  const listeners = { onNote: (note) => notes.push(note), onProgress: (done) => counts.push(done) };
  const sweeping = sweep(file, { ...grid, ...listeners, redis: farm.url() });
  await until(() => existsSync(`${gate}.reached`));
  for (const { child } of workers.slice(0, 2)) child.kill("SIGCONT");
  await until(() => counts.includes(5));
  workers.pop().child.kill("SIGKILL");
  expect(await sweeping).toEqual(await sweep(file, { ...grid, threads: 1 }));
  expect(counts).toEqual([0, 1, 2, 3, 4, 5, 6]);
  expect(notes).toEqual(["worker w3 died, or lost its connection to Redis, so run 1 is redone."]);
});

/** Starts the command, and resolves once a worker runs its one shard. */
async function runEndless() {
  const marks = workers.map(({ log }) => log.length);
  const run = gridwave(scratch({ "s.json": ENDLESS }), "run", "s.json", "--redis", farm.url());
  await until(() => run.stderr.includes("Running") || run.code !== undefined);
  const worker = await until(() => workers.find(({ log }, n) => log.slice(marks[n]).includes("began")));
  return { run, worker };
}

withRedis("a worker whose coordinator is killed ends its shard, and no key is left for ever", async () => {
  const { run, worker } = await runEndless();
  run.child.kill("SIGKILL");
  await until(() => worker.log.includes("since its coordinator has gone"));
  await until(() => workers.every(({ temporary }) => readdirSync(temporary).length === 0));
  const lasting = `for _, key in ipairs(redis.call("KEYS", "*")) do if redis.call("TTL", key) < 0 then return key end end`;
  expect(await farm.client.keys("gridwave:parcel:*")).toHaveLength(1);
  await until(async () => (await farm.client.eval(lasting, 0)) === null);
});

withRedis("a live shard whose worker is stopped is exit 3 with the cause, and that worker ends in order", async () => {
  const { run, worker } = await runEndless();
  worker.child.kill("SIGINT");
  expect((await run.exited).code).toBe(3);
  expect(run.stderr).toContain(`error: worker ${worker.name} was stopped`);
  expect((await worker.exited).code).toBe(0);
  expect(readdirSync(worker.temporary)).toEqual([]);
  workers = workers.filter((other) => other !== worker);
});

withRedis(
  "a lost Redis ends a sweep, a worker waits for it to return, and a dead worker ends a simulation",
  async () => {
    const [worker] = workers;
    const [long, mark] = [{ duration: "300d", fleets: { pmus: { device: "pmu" } } }, worker.log.length];
    const sweeping = failureOf(sweep(long, { redis: farm.url() }));
    await until(() => worker.log.slice(mark).includes("began"));
    farm.redis.child.kill("SIGKILL");
    expect(await sweeping).toMatch(/^HostError: Redis at redis:\/\/127\.0\.0\.1:\d+ was lost/);
    await Promise.all([farm.redis.exited, until(() => worker.log.includes("Waiting for it"))]);
    await farm.startRedis();
    const onProgress = () => worker.child.kill("SIGKILL");
    expect(await failureOf(simulate(long, { redis: farm.url(), shards: 1, onProgress }))).toBe(
      `HostError: worker ${worker.name} died, or lost its connection to Redis`,
    );
  },
);
