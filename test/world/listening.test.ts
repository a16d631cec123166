import { expect, test } from "vitest";
import { encodeCommand } from "../../src/protocols/c37118/command.js";
import { StreamDecoder } from "../../src/protocols/c37118/stream.js";
import { loadScenario } from "../../src/scenario/load.js";
import { DeafOutside } from "../../src/world/memory-link.js";
import { World } from "../../src/world/world.js";
import { bench, micros } from "../support/engine.js";

const command = (name) => encodeCommand({ version: 1, idCode: 1, soc: 0, timeQuality: 0, fracSec: 0 }, name);

/** One listening PMU in virtual time, with the test in the place of its callers. */
function served(options = {}, events = []) {
  const scenario = loadScenario({ fleets: { pmus: { device: "pmu", listen: 0, ...options } }, events });
  const [written, resets] = [{}, []];
  const keep = (client, bytes) => {
    written[client] ??= [];
    written[client].push(bytes);
  };
  const outside = Object.assign(new DeafOutside(), {
    write: keep,
    sendForClient: (client, _, bytes) => keep(client, bytes),
    reset: (client) => resets.push(client),
  });
  const world = new World(scenario.world, outside, true);
  world.begin(Date.UTC(2026, 0) * 1000);
  const runFor = (time) => {
    world.kernel.advanceTo(world.kernel.now + micros(time));
    return world.result(world.kernel.now).fleets.pmus;
  };
  const call = (caller, name) => {
    if (options.via === "udp")
      world.handle({
        type: "client-datagram",
        fleet: 0,
        device: 0,
        client: caller,
        from: "client",
        payload: command(name),
      });
    else {
      world.handle({ type: "accepted", fleet: 0, device: 0, caller });
      world.handle({ type: "data", connection: caller, bytes: command(name) });
    }
    runFor("100ms");
  };
  return { world, written, resets, runFor, call };
}

test("a client that stops reading loses frames, counted and bounded, and holds up no other", () => {
  const { world, written, runFor, call } = served({ phasors: 100 });
  for (const caller of [-1, -2]) call(caller, "data-on");
  world.handle({ type: "congested", connection: -1 });
  const [slow, fast] = [written[-1].length, written[-2].length];
  const { up } = runFor("60s");
  expect([written[-1].length - slow, written[-2].length - fast]).toEqual([0, 3000]);
  // The send buffer of 64 KiB and the receive window, in frames of 826 bytes.
  expect(up.pending).toBeLessThanOrEqual(160);
  expect(up.dropped).toEqual({ "queue-full": up.sent - up.delivered - up.pending });
  world.handle({ type: "drained", connection: -1 });
  expect(runFor("10s").up.pending).toBeLessThanOrEqual(2);
});

test("the 33rd TCP caller is reset, and one that leaves makes room", () => {
  const { world, written, resets, runFor, call } = served();
  for (let caller = -1; caller >= -33; caller--) call(caller, "send-cfg2");
  expect([resets, Object.keys(written).length]).toEqual([[-33], 32]);
  world.handle({ type: "ended", connection: -1 });
  runFor("1s");
  call(-34, "send-cfg2");
  expect([resets, written[-34].length]).toEqual([[-33], 1]);
});

test("idle clients whose reset was lost do not keep others out", () => {
  const { written, runFor, call } = served({ whenDown: "reset" }, [{ at: "5s", do: "link-down", for: "1s" }]);
  for (let caller = -1; caller >= -32; caller--) call(caller, "send-cfg2");
  runFor("5s");
  call(-33, "send-cfg2");
  expect(written[-33]).toHaveLength(1);
});

test("the 33rd UDP client takes the place of the one that has been quiet longest", () => {
  const { world, written, runFor, call } = served({ via: "udp" });
  for (let caller = -1; caller >= -33; caller--) call(caller, "data-on");
  const before = [written[-1].length, written[-2].length];
  expect(runFor("1s").counters).toMatchObject({ clients: 33, clientsForgotten: 1 });
  expect([written[-1].length - before[0], written[-2].length - before[1]]).toEqual([0, 50]);
  expect(world.device("pmus-1").state).toEqual({ idCode: 1, clients: 32, receiving: 32 });
});

test("a client whose data are off is told of a new configuration, and a reboot forgets every client", () => {
  const events = [
    { at: "1s", do: "config-change", rate: 25, notice: "0s" },
    { at: "3s", do: "reboot" },
  ];
  const { world, written, runFor, call } = served({}, events);
  call(-1, "send-cfg2");
  runFor("2s");
  expect(written[-1].map((frame) => new StreamDecoder().decode(frame).config.rate)).toEqual([50, 25]);
  runFor("10s");
  expect(world.device("pmus-1").state).toMatchObject({ clients: 0 });
});

/** The data frames of a PMU that sends ten a second, of which the head-end could read each. */
function framesUnder(events) {
  const sim = bench({ fleets: { pmus: { device: "pmu", via: "udp", rate: 10, frequency: "50Hz" } }, events });
  sim.runFor("30s");
  const decoder = new StreamDecoder();
  return sim.heard.flatMap(({ payload }) => decoder.decode(payload).measurements ?? []);
}

test("a fault holds the frame of its first instant, and not that of its last", () => {
  const frames = framesUnder([{ at: "20s", do: "invalid-data", for: "1s" }]);
  expect(frames.flatMap(({ stat }, frame) => (stat ? frame : []))).toEqual(
    Array.from({ length: 10 }, (_, n) => 200 + n),
  );
});

test("overlapping signal changes end one by one, and a fault that was overridden comes back", () => {
  const frames = framesUnder([
    { at: "1s", do: "signal-change", step: { angle: "20deg" }, for: "4s" },
    { at: "2s", do: "signal-change", for: "1s" },
    { at: "1s", do: "invalid-data", state: "error", for: "4s" },
    { at: "2s", do: "invalid-data", for: "1s" },
  ]);
  const degrees = ({ phasors }) => Math.round(((phasors[0].radians - frames[0].phasors[0].radians) * 180) / Math.PI);
  expect([15, 25, 35, 55].map((frame) => [degrees(frames[frame]), frames[frame].stat >> 14])).toEqual([
    [20, 1],
    [30, 3],
    [20, 1],
    [0, 0],
  ]);
});
