// biome-ignore-all lint/suspicious/noTemplateCurlyInString: a scenario's own way to name a variable
import { expect, test, vi } from "vitest";
import { simulate } from "../../src/index.js";
import { loadScenario } from "../../src/scenario/load.js";
import { refusal, saved } from "./support.js";

const withFleet = (keys, rest = {}) => ({ fleets: { homes: { device: "meter", count: 3, ...keys } }, ...rest });
const withEvent = (event) => withFleet({}, { cells: { c: { radio: "lte" } }, events: [{ at: "1s", ...event }] });
const withProxy = (proxy) => ({ proxies: { p: { listen: "tcp://127.0.0.1:1", ...proxy } } });

test.each([
  [withFleet({ to: "mqtt://h", tls: { ca: "a" } }), "fleets.homes.tls: has no effect"],
  [withFleet({ to: "mqtts://h", tls: { cert: "a" } }), "needs both `cert` and `key`"],
  [withFleet({ to: "udp://h:1", auth: { password: "x" } }), "fleets.homes.auth: udp has no login"],
  [withFleet({ to: "mqtt://a:b@h", auth: { password: "x" } }), "the address has a login too"],
  [withFleet({ to: "ws://h", mqtt: 5 }), "set `via: mqtt`"],
  [withFleet({ to: "tcp://h" }), "needs a port"],
  [withFleet({ sourceAddresses: ["127.0.0.0/8"] }), "from /16 to /32"],
  [withFleet({ ramp: { from: 1, to: 9, step: 1, hold: "1s" } }), "fleets.homes.count: the ramp decides"],
  [withFleet({ count: undefined, ramp: { from: 1, to: 9999, step: 1, hold: "1s" } }), "more than 1000 steps"],
  [withFleet({}, { headEnd: { broker: { tls: { ca: "a" } } } }), "needs the built-in broker's `cert` and `key`"],
  [withFleet({}, { headEnd: { broker: { url: "mqtt://h", tls: {} } } }), "Use mqtts://"],
  [withFleet({ qos: 0 }, { expect: ["homes.ack.p99 < 1s"] }), "nothing acknowledges this fleet's messages"],
  [withFleet({}, { expect: ["homes.sent > 1 else abort"] }), "need a window before them"],
  [withFleet({}, { expect: ["homes.sent > 1 over 10"] }), "over: expected a duration"],
  [withFleet({}, { trace: { devices: ["homes-4"] } }), 'trace.devices[0]: there is no device "homes-4"'],
  [withEvent({ do: "fade" }), "events[0].by: is missing"],
  [withEvent({ do: "fade", by: "3dB", load: "1%" }), "events[0].load: unknown key"],
  [withEvent({ do: "backhaul" }), 'backhaul needs "delay" or "loss"'],
  [withEvent({ do: "congest", fleet: "homes" }), "congest befalls a whole cell"],
  [withEvent({ do: "restore", for: "1s" }), "restore cannot be undone"],
  [withEvent({ do: "power-off", jitter: "1s" }), 'it lengthens "for"'],
  [withEvent({ do: "add", count: 1 }), 'needs the "fleet"'],
  [withEvent({ do: "rebot" }), 'Did you mean "reboot"'],
  [
    withProxy({ to: "udp://h:1", listen: "tcp://127.0.0.1:1" }),
    "proxies.p.to: expected an address that starts with tcp://",
  ],
  [withProxy({ listen: "udp://127.0.0.1:1" }), "proxies.p.to: is missing"],
  [withProxy({ to: "tcp://127.0.0.1:1" }), "is the proxy's own address"],
  [withProxy({ cel: "c" }), 'Did you mean "cell"'],
  [{ ...withProxy({}), fleets: { p: { device: "meter" } } }, "a fleet has this name too"],
])("what is wrong is refused with its key and fix: %#", (scenario, message) => {
  expect(refusal(() => loadScenario(scenario))).toContain(message);
});

test("a fleet on the broker takes its login, TLS and version, and one with a peer of its own does not", () => {
  const broker = {
    url: "wss://b/mqtt",
    auth: { username: "u", password: "p" },
    tls: { ca: "/ca", verify: false },
    mqtt: "5",
  };
  const fleets = {
    a: { device: "meter", tls: { cert: "/c", key: "/k" } },
    b: { device: "meter", to: "mqtts://other" },
  };
  const { world, connections } = loadScenario({ fleets, headEnd: { broker } });
  expect(connections.map(({ tls }) => tls)).toEqual([
    { ca: "/ca", verify: false, cert: "/c", key: "/k", place: "fleets.a.tls" },
    { place: "fleets.b.tls" },
  ]);
  expect(
    world.fleets.map(({ mqttVersion, logins, wrapping }) => [
      mqttVersion,
      logins.templates?.username,
      wrapping.isOverWebSocket,
    ]),
  ).toEqual([
    [5, "u", true],
    [4, undefined, false],
  ]);
});

test.each(["1e3", "0x10", "007", "true", "null", "1.50", "12:30"])(
  "the password %s is text, as it was typed",
  (password) => {
    const file = saved(`fleets:\n  homes:\n    device: meter\n    auth:\n      password: ${password}\n`, "s.yaml");
    expect(loadScenario(file).world.fleets[0].logins.templates.password).toBe(password);
  },
);

test("a resolved scenario names a variable for each secret, and runs the same when given them", async () => {
  const scenario = {
    duration: "1m",
    cells: { c: { radio: "wimax" } },
    fleets: {
      homes: {
        device: "meter",
        every: "5s",
        to: "mqtts://h",
        auth: { password: "hunter2-{n}" },
        tls: { cert: "c", key: "k", passphrase: "hunter3" },
      },
      evs: { device: "charger", to: "wss://cp:hunter4@h/ocpp?v=1&access_token=hunter5" },
    },
  };
  const { resolved, standIns } = loadScenario(scenario);
  const text = JSON.stringify(resolved);
  const names = text.match(/(?<=\$\{)\w+/g);
  expect([JSON.stringify([text, standIns]).includes("hunter"), names]).toEqual([
    false,
    [
      "GRIDWAVE_HOMES_AUTH_PASSWORD",
      "GRIDWAVE_HOMES_TLS_PASSPHRASE",
      "GRIDWAVE_EVS_TO_PASSWORD",
      "GRIDWAVE_EVS_TO_ACCESS_TOKEN",
    ],
  ]);
  for (const [n, value] of ["hunter2-{n}", "hunter3", "hunter4", "hunter5"].entries()) vi.stubEnv(names[n], value);
  expect((await simulate(JSON.parse(text))).digest).toBe((await simulate(scenario)).digest);
  vi.unstubAllEnvs();
});

test.each([
  { auth: "user:hunter2" },
  { auth: { password: ["hunter2"] } },
  { to: "mqtt://u:hunter2#@h" },
  { to: "mqqt://u:hunter2@h" },
])("an error about a login does not repeat it: %j", (keys) =>
  expect(refusal(() => loadScenario(withFleet(keys)))).not.toContain("hunter2"),
);

test.each([
  { to: "mqtt://me@example.test:hunter2@h" },
  { to: "mqtt://hunter2@h" },
  { via: "ws", to: "ws://h/?code=hunter2" },
  { to: "mqtt://h", auth: { password: "hunter2${PATH}" } },
])("a resolved scenario holds no piece of the secret in %j", (keys) =>
  expect(JSON.stringify(loadScenario(withFleet(keys)).resolved)).not.toContain("hunter2"),
);

test.each(["{ password:hunter2 }", "{ password: x,hunter2 }", "{ password: !hunter2 }", "\n      password: #hunter2"])(
  "a password that YAML would mangle is refused, and not repeated: %s",
  (auth) => {
    const file = saved(`fleets:\n  homes:\n    device: meter\n    auth: ${auth}\n`, "s.yaml");
    const message = refusal(() => loadScenario(file));
    expect([message.includes("quotes"), message.includes("hunter2")]).toEqual([true, false]);
  },
);
