import { createHash } from "node:crypto";
import { expect, test } from "vitest";
import { FORMAT_NAMES } from "../../devices/pmu/options.js";
import { encodeCommand } from "../../src/protocols/c37118/command.js";
import { CommandServer, MAX_LISTENERS } from "../../src/protocols/c37118/command-server.js";
import { crc, openFrame } from "../../src/protocols/c37118/frame.js";
import { decodeStat, decodeTimeQuality } from "../../src/protocols/c37118/status.js";
import { bench } from "../support/engine.js";
import { needs } from "../support/needs.js";
import { changes, degrees, pmuBench, START_SECONDS, wrap } from "../support/pmu.js";
import { dissection, passTshark, phasorsIn, sampleFrames } from "../support/synchrophasor.js";

const fleet = (options, rest = {}) => bench({ fleets: { pmus: { device: "pmu", via: "udp", ...options } }, ...rest });
const command = (name, idCode = 1) => encodeCommand({ version: 1, idCode, soc: 0, timeQuality: 0, fracSec: 0 }, name);
const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

test.each([
  [{ via: "mqtt" }, "7c9a96b290cccd29"],
  [{ rate: 60, frequency: "60.1Hz", voltage: "400kV" }, "2867be23bd29ec4b"],
])("with %j the bytes are those of version 0.1.0", (options, digest) => {
  const sim = fleet({ count: 3, ...options });
  sim.runFor("5s");
  expect(
    createHash("sha256")
      .update(Buffer.concat(sim.heard.map(({ payload }) => payload)))
      .digest("hex")
      .slice(0, 16),
  ).toBe(digest);
});

test.each([
  [10, 50],
  [25, 50],
  [100, 50],
  [12, 60],
  [15, 60],
  [20, 60],
  [30, 60],
  [60, 60],
  [120, 60],
])(
  "at %i frames/s and %i Hz a minute's timestamps are all on the grid, each sent after the latency",
  (rate, nominal) => {
    const data = pmuBench({ rate, nominal: `${nominal}Hz`, latency: "45ms" })
      .runTo(60.045)
      .data();
    const expected = Array.from(
      { length: 60 * rate },
      (_, k) => `${Math.floor(k / rate)} ${Math.round(((k % rate) * 1e6) / rate)}`,
    );
    expect(data.map(({ soc, fracSec }) => `${soc - START_SECONDS} ${fracSec}`).join()).toBe(expected.join());
    expect(largest(data.map(({ seconds, t }) => seconds - t - 0.045))).toBeLessThan(1e-9);
  },
);

test("a negative rate is seconds a frame, and stays on its grid through a leap second", () => {
  const data = pmuBench({ rate: -5 }).apply("leap-second", { notice: "7s" }).runTo(17).data();
  expect(data.map(({ t, seconds }) => [t, seconds])).toEqual([
    [0, 0],
    [5, 5],
    [10, 11],
    [15, 16],
  ]);
});

needs({ programs: ["tshark", "text2pcap"] })(
  "tshark reads every format and reply of a stream of several PMUs, through its events",
  () => {
    const options = {
      rate: 1,
      frequency: "50Hz",
      idCode: 700,
      station: "Bay {n:02}/{pmu}",
      pmusPerStream: 2,
      phasors: ["VA", "IB", "V0"],
      analogs: 2,
      digitals: 1,
    };
    const frames = FORMAT_NAMES.flatMap((format) => {
      const pmu = pmuBench({ ...options, format }, 4).runTo(1);
      const replies = ["header", "cfg1", "cfg3"].flatMap((request) => pmu.stream.answer(request, pmu.device));
      pmu.sent.push(...replies.map((bytes) => ({ bytes })));
      pmu.apply("sync-loss", { driftPpm: 0 }).apply("config-change", { digitals: 2, notice: "1s" }).runTo(3);
      return pmu.sent.map(({ bytes }) => bytes);
    });
    const { file, shown } = passTshark(
      frames,
      "idcode_stream_source",
      "idcode_data_source",
      "conf.cfgcnt",
      "data.sync",
      "data.CFGchange",
    );
    expect(
      shown("cfg2")
        .slice(0, 2)
        .map((row) => row.slice(0, 3)),
    ).toEqual([
      ["704", "708,709", "0,0"],
      ["704", "708,709", "1,1"],
    ]);
    expect(
      shown("data")
        .slice(0, 3)
        .map((row) => row.slice(3)),
    ).toEqual([
      ["0,0", "0,0"],
      ["1,1", "1,1"],
      ["1,1", "0,0"],
    ]);
    const text = dissection(file);
    expect(text).toContain('"Bay 05/2 ');
    const phasors = phasorsIn(text);
    expect(phasors).toHaveLength(4 * 3 * 2 * 3);
    for (let i = 0; i < phasors.length; i += 3) {
      const [[volts, voltDegrees], [amps, ampDegrees], [zeroSequence]] = phasors.slice(i);
      expect(Math.abs(volts / 6351 - 1)).toBeLessThan(0.02);
      expect([volts / amps, voltDegrees - ampDegrees, zeroSequence]).toEqual([
        expect.closeTo(31.754, 2),
        expect.closeTo(138.19, 1),
        0,
      ]);
    }
  },
);

test.each([
  [{ step: { at: "1s", frequency: "0.3Hz", for: "1s" } }, 0.3],
  [{ ramp: { at: "1s", by: "-2Hz", during: "2s" } }, 2],
  [{ modulation: { frequency: "2Hz", angle: "0.1rad", magnitude: "10%" } }, 0.2],
  [{ oscillation: { at: "1s", frequency: "0.5Hz", amplitude: "0.1Hz" } }, 0.1],
  [{ oscillation: { frequency: "1Hz", amplitude: "0.1Hz", damping: "10%", for: "1300ms" } }, 0.0858],
])("with %j angle, frequency and ROCOF are each the rate of the one before", (signal, peakHertz) => {
  const data = pmuBench({ rate: 200, frequency: "50Hz", signal }).runTo(4).data();
  const pairs = data.slice(1).map((b, i) => [data[i], b]);
  const angleErrors = pairs.map(
    ([a, b]) =>
      (wrap(b.phasors[0].radians - a.phasors[0].radians) * 200) / (2 * Math.PI) - ((a.hertz + b.hertz) / 2 - 50),
  );
  const rocofErrors = pairs.map(([a, b]) => (b.hertz - a.hertz) * 200 - (a.hertzPerSecond + b.hertzPerSecond) / 2);
  // Only where a part begins or ends may there be a corner, and never a jump of angle.
  expect(angleErrors.filter((error) => Math.abs(error) > 2e-4).length).toBeLessThanOrEqual(2);
  expect(rocofErrors.filter((error) => Math.abs(error) > 2e-3).length).toBeLessThanOrEqual(2);
  expect(largest(angleErrors)).toBeLessThan(peakHertz);
  expect(largest(data.map(({ hertz }) => hertz - 50))).toBeCloseTo(peakHertz, 3);
});

test("signal events add up, each is undone by itself, and what a frequency turned stays turned", () => {
  const dip = { step: { magnitude: "-20%", angle: "10deg" } };
  const shift = { step: { frequency: "0.25Hz" } };
  const pmu = pmuBench({ rate: 1, frequency: "50Hz" })
    .runTo(1)
    .apply("signal-change", dip)
    .runTo(2)
    .apply("signal-change", shift);
  pmu.runTo(3).apply("signal-restore", shift, "signal-change").runTo(4).apply("signal-restore").runTo(100);
  const data = pmu.data();
  const [first] = data[0].phasors;
  const seen = data.map(({ phasors: [{ magnitude, radians }], hertz }) => [
    (magnitude / first.magnitude).toFixed(3),
    Math.round(degrees(radians - first.radians)),
    hertz,
  ]);
  expect(changes(seen)).toEqual([
    ["1.000", 0, 50],
    ["0.800", 10, 50],
    ["0.800", 10, 50.25],
    ["0.800", 100, 50],
    ["1.000", 90, 50],
  ]);
});

test("noise has its stated size, differs between PMUs, and shows in the frequency", () => {
  const data = pmuBench({
    frequency: "50Hz",
    pmusPerStream: 2,
    signal: { noise: { magnitude: "1%", angle: "0.5deg" } },
  })
    .runTo(60)
    .data();
  const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
  const deviation = (values) => Math.sqrt(mean(values.map((value) => value ** 2)) - mean(values) ** 2);
  const magnitudes = data.map(({ phasors }) => phasors[0].magnitude);
  const angles = data.map(({ phasors }) => phasors[0].radians);
  expect([(100 * deviation(magnitudes)) / mean(magnitudes), degrees(deviation(angles)) / 0.5]).toEqual([
    expect.closeTo(1, 1),
    expect.closeTo(1, 1),
  ]);
  expect(
    degrees(deviation(data.map(({ measurements }, i) => measurements[1].phasors[0].radians - angles[i]))),
  ).toBeCloseTo(0.5 * Math.SQRT2, 1);
  expect(
    largest(data.slice(1, -1).map(({ hertz }, i) => hertz - 50 - ((angles[i + 2] - angles[i]) * 25) / (2 * Math.PI))),
  ).toBeLessThan(1e-5);
});

test("without sync the flags step up with the error, and the angle drifts until sync returns", () => {
  const data = pmuBench({ rate: 1, frequency: "50Hz" })
    .runTo(1)
    .apply("sync-loss")
    .runTo(1099.5)
    .apply("sync-restore")
    .runTo(1101)
    .data();
  const states = data.map(({ stat, timeQuality }) => {
    const { syncLost, unlockedFor, timeError } = decodeStat(stat);
    return [syncLost, unlockedFor, timeError, decodeTimeQuality(timeQuality).clock].join(" ");
  });
  expect(
    changes(states)
      .map((state) => `${states.indexOf(state, 1)}: ${state}`)
      .slice(1),
  ).toEqual([
    "1: true <10s <100ns 100ns",
    "2: true <10s <10us 10us",
    "11: true <100s <100us 100us",
    "101: true <=1000s <1ms 1ms",
    "1001: true <=1000s <10ms 10ms",
    "1002: true >1000s <10ms 10ms",
    "1100: false <10s unused locked",
  ]);
  const error = (second) => degrees(data[second].phasors[0].radians - data[0].phasors[0].radians);
  // 100 µs of a 50 Hz cycle is 1.8°.
  expect([error(101), data[101].seconds, error(1100)]).toEqual([expect.closeTo(-1.8, 3), 100.9999, 0]);
  expect((data[101].hertz - 50) * 360).toBeCloseTo(error(102) - error(101), 2);
  const [old] = pmuBench({ version: 2005 }).apply("sync-loss").runTo(0.01).data();
  expect([old.stat, old.timeQuality]).toEqual([0x2000, 3]);
});

test("timestamps follow the device's clock, and its offset and pace show in angle and frequency", () => {
  const pmu = pmuBench({ rate: 2, frequency: "50Hz" })
    .runTo(0.75)
    .setClock(1000)
    .runTo(1.25)
    .setClock(10e6)
    .runTo(2.25)
    .setClock(0, 1.001)
    .runTo(3.25);
  const data = pmu.data();
  expect(data.map(({ t }) => t)).toEqual([0, 0.5, 1, 11.5, 12, 2.5, 3]);
  expect([data[2].seconds, degrees(data[2].phasors[0].radians - data[0].phasors[0].radians)]).toEqual([
    0.999,
    expect.closeTo(-18, 3),
  ]);
  expect(data[6].hertz).toBeCloseTo(50 / 1.001, 4);
});

test.each([
  ["add", ["0 0", "1 10", "2 10", "2 20", "3 20", "5 0"]],
  ["delete", ["0 0", "1 50", "2 50", "4 60", "5 60", "5 0"]],
])("a leap second to %s is pending, then has occurred, and frames keep their pace", (direction, expected) => {
  const data = pmuBench({ rate: 10 })
    .runTo(1)
    .apply("leap-second", { direction, notice: "2s" })
    .runTo(5)
    .apply("leap-second-undo")
    .runTo(6)
    .data();
  expect(changes(data.map(({ t, timeQuality }) => `${Math.floor(t)} ${timeQuality.toString(16)}`))).toEqual(expected);
  expect(data.map(({ seconds }) => seconds)).toEqual(Array.from({ length: 60 }, (_, k) => k / 10));
});

test.each([
  [2011, ["0: 10/s #0", "1: 10/s #0 flagged", "61: 30/s #1", "100: 30/s #1 flagged", "160: 10/s #2"]],
  [2005, ["0: 10/s #0", "1: 30/s #1 flagged", "61: 30/s #1", "100: 10/s #2 flagged", "160: 10/s #2"]],
])("in the edition of %i a change of rate is flagged for a minute, and counted", (version, expected) => {
  const data = pmuBench({ rate: 10, version })
    .runTo(1)
    .apply("config-change", { rate: 30, phasors: 8 })
    .runTo(100)
    .apply("config-restore")
    .runTo(161)
    .data();
  const states = data.map(
    ({ config, stat }) =>
      `${config.rate}/s #${config.pmus[0].changeCount}${decodeStat(stat).configChange ? " flagged" : ""}`,
  );
  expect(changes(states).map((state) => `${data[states.indexOf(state)].t}: ${state}`)).toEqual(expected);
  expect(data).toHaveLength(62 * 10 + 99 * 30);
  expect(changes(data.map(({ phasors, config }) => [phasors.length, config.pmus[0].nominalHertz]))).toEqual([
    [3, 50],
    [8, 50],
    [3, 50],
  ]);
});

test("a change that no frame can hold is refused, and the stream goes on", () => {
  const pmu = pmuBench({ pmusPerStream: 100 }).apply("config-change", { phasors: 100, notice: "0s" }).runTo(0.1);
  expect([pmu.problem, pmu.data().length]).toEqual([expect.stringContaining("CFG-2 would need 203024 bytes"), 5]);
  expect(() => fleet({ pmusPerStream: 100, phasors: 100 })).toThrow("Use fewer PMUs in a stream");
  expect(() => fleet({ idCode: 65_530, count: 6 })).toThrow("counts up to 65535");
  expect(() => fleet({ station: "{name}" })).toThrow("may hold only");
});

test("invalid data, bad CRCs, duplicates and reordering each last until they are undone", () => {
  const during = (event, undo, parameters) =>
    pmuBench({ rate: 1 }).runTo(1).apply(event, parameters).runTo(4).apply(undo).runTo(6);
  const order = (pmu) => pmu.data().map(({ t }) => t);
  expect(order(during("duplicate-frames", "stop-duplicating"))).toEqual([0, 1, 1, 2, 2, 3, 3, 4, 5]);
  expect(order(during("reorder-frames", "stop-reordering"))).toEqual([0, 2, 1, 4, 3, 5]);
  expect(during("bad-crc", "good-crc").sent.map(({ bytes }) => +(crc(bytes) !== 0))).toEqual([0, 0, 1, 1, 1, 0, 0]);
  expect(
    changes(
      during("invalid-data", "valid-data")
        .data()
        .map(({ stat }) => stat),
    ),
  ).toEqual([0, 0xc000, 0]);
  const blank = during("invalid-data", "valid-data", { state: "error", blank: true }).data();
  expect(changes(blank.map(({ stat, phasors }) => [stat, Number.isNaN(phasors[0].magnitude)]))).toEqual([
    [0, false],
    [0x4000, true],
    [0, false],
  ]);
  expect(
    pmuBench()
      .apply("duplicate-frames", { frames: "10%" })
      .runTo(100)
      .sent.filter(({ kind }) => kind === "copy").length / 5000,
  ).toBeCloseTo(0.1, 1);
});

function served(options = {}) {
  const { stream, device } = pmuBench(options);
  const counts = {};
  const target = {
    idCode: stream.identity.idCode,
    answer: (request) => stream.answer(request, device),
    count(counter) {
      counts[counter] = (counts[counter] ?? 0) + 1;
    },
  };
  const server = new CommandServer();
  return {
    server,
    counts,
    sendDatagram: (bytes) => server.receiveFrame(0, bytes, target).map((reply) => openFrame(reply).type),
    send: (client, bytes) => server.receiveBytes(client, bytes, target).map((reply) => openFrame(reply).type),
  };
}

needs({ programs: ["tshark"], samples: ["c37118"] })(
  "a real PDC's commands get the right replies, a byte at a time or all at once",
  () => {
    const commands = sampleFrames("C37.118_1PMU_TCP.pcap")
      .map(({ bytes }) => bytes)
      .filter((bytes) => openFrame(bytes).type === "command");
    const opening = Buffer.concat(commands.slice(0, 2));
    for (const chunks of [[opening], [...opening].map((byte) => Buffer.of(byte))]) {
      const { server, send, counts } = served({ idCode: 241 });
      expect([chunks.flatMap((chunk) => send(5, chunk)), [...server.listeners]]).toEqual([["cfg2"], [5]]);
      expect([send(5, commands[2]), [...server.listeners], counts]).toEqual([[], [], { commands: 3 }]);
    }
  },
);

test("a datagram may hold several commands", () => {
  const { server, sendDatagram, counts } = served();
  const replies = sendDatagram(Buffer.concat(["send-header", "data-on", "send-cfg2"].map((name) => command(name))));
  expect([replies, server.listeners.size, counts]).toEqual([["header", "cfg2"], 1, { commands: 3 }]);
});

test("bad commands are dropped and counted, and the connection lives on", () => {
  const { server, send, counts } = served({ version: 2005 });
  const badCrc = Buffer.from(command("data-on")).fill(0, 17);
  const falseSize = Buffer.from(command("data-on")).fill(0xff, 2, 4);
  for (const bad of [
    badCrc,
    falseSize,
    command("data-on").subarray(0, 9),
    Buffer.from("GET /"),
    command("data-on", 2),
    command(0x123),
    command("send-cfg3"),
  ])
    expect(send(0, Buffer.concat([bad, command("send-header")]))).toEqual(["header"]);
  expect([server.listeners.size, counts]).toEqual([
    0,
    { commands: 7, commandsMalformed: 4, commandsMisaddressed: 1, commandsUnsupported: 2 },
  ]);
  for (let client = 0; client <= MAX_LISTENERS; client++) send(client, command("data-on"));
  server.close(7);
  expect([server.listeners.size, server.listeners.has(0), counts.listenersEvicted]).toEqual([
    MAX_LISTENERS - 1,
    false,
    1,
  ]);
});

test("a PMU that dials out obeys commands too", () => {
  const sim = fleet({ via: "ws", rate: 10 });
  const heardAfter = (name) => {
    const before = sim.heard.length;
    sim.link.command(0, 0, command(name));
    sim.runFor("1s");
    return new Set(sim.heard.slice(before).map(({ payload }) => openFrame(payload).type));
  };
  sim.runFor("5050ms");
  expect([heardAfter("data-off"), heardAfter("send-cfg3"), heardAfter("data-on")]).toEqual([
    new Set(),
    new Set(["cfg3"]),
    new Set(["data"]),
  ]);
  expect(sim.complaints).toEqual([]);
});

test.each([{ station: "Same name" }, {}])(
  "with %j the head-end follows other IDCODEs, several PMUs and every event",
  (options) => {
    const events = ["leap-second", "config-change", "sync-loss", "invalid-data", "signal-change"].map((name) => ({
      at: "1s",
      do: name,
      for: "10s",
    }));
    const faults = ["bad-crc", "duplicate-frames", "reorder-frames"].map((name, i) => ({
      at: `${20.05 + 2 * i}s`,
      do: name,
      for: "1s",
    }));
    const sim = fleet(
      { count: 2, rate: 10, idCode: 500, pmusPerStream: 3, format: "integer-rectangular", ...options },
      { events: [...events, ...faults] },
    );
    sim.runFor("80s");
    expect(sim.headEnd.stats()).toMatchObject({ received: { pmus: 1580 }, duplicates: 20, undecodable: 20 });
    expect(new Set(sim.complaints.map((problem) => problem.includes("CRC")))).toEqual(new Set([true]));
    expect(sim.heard.filter(({ payload }) => payload[1] === 0x31)).toHaveLength(2 * 4);
  },
);
