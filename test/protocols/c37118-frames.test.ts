import fc from "fast-check";
import { expect, test } from "vitest";
import { DecodeError } from "../../src/kernel/errors.js";
import { encodeCommand } from "../../src/protocols/c37118/command.js";
import { configBytes, encodeConfig, formatOf } from "../../src/protocols/c37118/config.js";
import { encodeConfig3, encodeConfig3Fragment } from "../../src/protocols/c37118/config3.js";
import { absentMeasurement, dataBytes, encodeData } from "../../src/protocols/c37118/data.js";
import { openFrame } from "../../src/protocols/c37118/frame.js";
import { encodeHeaderFrame } from "../../src/protocols/c37118/header.js";
import { firstSlotFrom, slotOf, timeOfSlot } from "../../src/protocols/c37118/slots.js";
import { FrameSplitter } from "../../src/protocols/c37118/splitter.js";
import { decodeStat, decodeTimeQuality, encodeStat, encodeTimeQuality } from "../../src/protocols/c37118/status.js";
import { encodeFrame, StreamDecoder } from "../../src/protocols/c37118/stream.js";
import { hexFile } from "../support/files.js";
import { needs, sample } from "../support/needs.js";
import { dissection, mutated, passTshark, phasorsIn, resealed, sampleFrames } from "../support/synchrophasor.js";

const withTshark = needs({ programs: ["tshark", "text2pcap"] });
const withSamples = needs({ programs: ["tshark"], samples: ["c37118"] });
const header = { version: 1, idCode: 7, soc: 1_700_000_000, timeQuality: 0, fracSec: 500_000 };
const pmu = (format, idCode = 7) => ({
  station: `Station ${idCode}`,
  idCode,
  format: formatOf(format),
  phasors: [
    { name: "VA", kind: "voltage", scale: 100_000, component: "a" },
    { name: "I1", kind: "current", scale: 1000, component: "positive" },
  ],
  analogs: [{ name: "P", unit: 1 }],
  digitals: [{ names: ["BREAKER"], normal: 1, valid: 3 }],
  nominalHertz: 60,
  changeCount: 3,
});
const configOf = (...pmus) => ({ timeBase: 1e6, rate: 30, pmus });
const measurement = {
  stat: 0,
  phasors: [
    { magnitude: 20_000, radians: 2 },
    { magnitude: 250, radians: -0.5 },
  ],
  hertz: 59.75,
  hertzPerSecond: -1.25,
  analogs: [-1234],
  digitals: [0x8001],
};
const decodeAll = (frames) => {
  const decoders = {};
  return frames.map((bytes) => {
    const { idCode } = openFrame(bytes).header;
    decoders[idCode] ??= new StreamDecoder();
    return decoders[idCode].decode(bytes);
  });
};
const hex = (frames) => frames.map((frame) => frame.toString("hex"));
const hexSamples = () =>
  ["annex-d-cfg2", "annex-d-data", "annex-d-command", "cfg2-two-pmus"].map((name) =>
    hexFile(sample(`c37118/${name}.hex`)),
  );

for (const [name, counts] of [
  ["C37.118_1PMU_TCP.pcap", { command: 3, cfg2: 1, data: 252 }],
  ["C37.118_1PMU_UDP.pcap", { command: 4, cfg2: 1, data: 356 }],
  ["C37.118_2PMUsInSync_TCP.pcap", { command: 6, cfg2: 2, data: 3002 }],
])
  withSamples(`every frame of ${name} encodes back to the same bytes`, () => {
    const bytes = sampleFrames(name).map((frame) => frame.bytes);
    const frames = decodeAll(bytes);
    const found = {};
    for (const { type } of frames) found[type] = (found[type] ?? 0) + 1;
    expect(found).toEqual(counts);
    expect(hex(frames.map(encodeFrame))).toEqual(hex(bytes));
  });

withSamples("the single frames encode back, and a real PMU's first frame has its stated values", () => {
  const frames = decodeAll(hexSamples());
  expect(hex(frames.map(encodeFrame))).toEqual(hex(hexSamples()));
  expect([frames[2].command, configBytes(frames[3].config.pmus), dataBytes(frames[0].config.pmus)]).toEqual([
    "data-on",
    884,
    52,
  ]);
  const first = decodeAll(sampleFrames("C37.118_1PMU_TCP.pcap").map(({ bytes }) => bytes)).find(
    ({ type }) => type === "data",
  );
  const [{ stat, phasors }] = first.measurements;
  expect([first.header.fracSec, decodeStat(stat).trigger]).toEqual([2_013_266, true]);
  expect([phasors[0].magnitude.toFixed(2), ((phasors[0].radians * 180) / Math.PI).toFixed(3)]).toEqual([
    "100044.35",
    "-89.929",
  ]);
});

for (const type of ["cfg2", "cfg3"])
  withTshark(`tshark reads all sixteen formats, two PMUs to a stream, by ${type}`, () => {
    const frames = Array.from({ length: 16 }, (_, format) => {
      const config = configOf(pmu(format), pmu(15 - format, 8));
      const described =
        type === "cfg2" ? [encodeConfig(header, config)] : encodeConfig3({ ...header, version: 2 }, config);
      return [...described, encodeData(header, config, [measurement, measurement])];
    }).flat();
    const { file, shown } = passTshark(
      frames,
      "frequency_deviation_from_nominal",
      "actual_frequency_value",
      "rate_change_frequency",
    );
    const phasors = phasorsIn(dissection(file));
    expect(phasors).toHaveLength(64);
    phasors.forEach(([magnitude, degrees], i) => {
      const sent = measurement.phasors[i % 2];
      expect(magnitude / sent.magnitude).toBeCloseTo(1, 4);
      expect((degrees * Math.PI) / 180).toBeCloseTo(sent.radians, 3);
    });
    expect(new Set(shown("data").map(String))).toEqual(new Set(["-250,59.75,-1.25,-1.25"]));
    expect(hex(decodeAll(frames).map(encodeFrame))).toEqual(hex(frames));
  });

withTshark("tshark reads CFG-1, CFG-3's own fields, a negative rate, the header and every command", () => {
  const details = {
    globalId: "0123456789abcdef".repeat(2),
    latitudeDegrees: 51.5,
    longitudeDegrees: -0.25,
    elevationMetres: 12,
    serviceClass: "M",
    window: 40_000,
    groupDelay: 20_000,
  };
  // Integers, since tshark applies CFG-3's gain and offset to those alone.
  const scaled = { ...pmu(13), station: "A station with a long name", details };
  scaled.phasors[0] = { ...scaled.phasors[0], gain: 2, offsetRadians: 0.5 };
  const config = { ...configOf(scaled), rate: -5 };
  const commands = ["data-off", "data-on", "send-header", "send-cfg1", "send-cfg2", "send-cfg3", "extended"];
  const frames = [
    encodeConfig(header, config, "cfg1"),
    ...encodeConfig3({ ...header, version: 2 }, config),
    encodeData(header, config, [measurement]),
    encodeHeaderFrame(header, "Hello"),
    ...commands.map((name) => encodeCommand(header, name, name === "extended" ? Buffer.from("ab") : undefined)),
  ];
  const { file, shown } = passTshark(frames, "command");
  const text = dissection(file);
  for (const part of [
    /1 frame per 5 second/,
    /A station with a long name/,
    /01 23 45 67 89 ab cd ef 01/,
    /Latitude: 51.5/,
    /Longitude: -0.25/,
    /Monitoring/,
    /40000/,
    /delay: 20000/,
    /Phase A/,
  ])
    expect(text).toMatch(part);
  expect(shown("command").flat().map(Number)).toEqual([1, 2, 3, 4, 5, 6, 8]);
  expect(phasorsIn(text)[0]).toEqual([20_000, expect.closeTo(114.592, 2)]);
  const decoded = decodeAll(frames);
  expect(decoded[1].config).toMatchObject({ rate: -5, pmus: [{ station: scaled.station, details }] });
  expect(decoded[2].measurements[0].phasors[0]).toEqual({ magnitude: 20_000, radians: 2 });
  expect([decoded[3].text, ...decoded.slice(4).map(({ command }) => command)]).toEqual(["Hello", ...commands]);
});

withTshark("tshark finds each named field of STAT and of the time quality where we put it", () => {
  const config = configOf(pmu(15));
  const stats = [
    { data: "test-or-absent" },
    { syncLost: true },
    { sortedByArrival: true },
    { trigger: true },
    { configChange: true },
    { dataModified: true },
    { timeError: "<1ms" },
    { unlockedFor: "<=1000s" },
    { triggerReason: "rocof" },
  ];
  const qualities = [{ leapDirection: "delete" }, { leapOccurred: true }, { leapPending: true }, { clock: "1ms" }];
  const statFields = [
    "status",
    "sync",
    "sorting",
    "trigger",
    "CFGchange",
    "data_modified",
    "pmu_tq",
    "t_unlock",
    "trigger_reason",
  ];
  const frames = [
    encodeConfig(header, config),
    ...stats.map((stat) => encodeData(header, config, [{ ...measurement, stat: encodeStat(stat) }])),
    ...qualities.map((quality) => encodeHeaderFrame({ ...header, timeQuality: encodeTimeQuality(quality) }, "x")),
  ];
  const { shown } = passTshark(
    frames,
    ...statFields.map((name) => `data.${name}`),
    ...["lsdir", "lsocc", "lspend", "timequalindic"].map((name) => `timeqal.${name}`),
  );
  const diagonal = (codes) => codes.map((code, row) => codes.map((_, column) => (row === column ? code : 0)));
  expect(shown("data").map((row) => row.slice(0, 9).map(Number))).toEqual(diagonal([2, 1, 1, 1, 1, 1, 5, 2, 5]));
  expect(shown("header").map((row) => row.slice(9).map(Number))).toEqual(diagonal([1, 1, 1, 7]));
  for (let word = 0; word < 0x10000; word += 7) if (encodeStat(decodeStat(word)) !== word) expect.fail(`STAT ${word}`);
  for (let byte = 0; byte < 0x80; byte++) expect(encodeTimeQuality(decodeTimeQuality(byte))).toBe(byte);
});

test("absent data is NaN or 0x8000, and integers that do not fit stop at their ends", () => {
  const body = (format, values) =>
    encodeData(header, configOf(pmu(format)), [values])
      .toString("hex")
      .slice(28, -4);
  expect(body(0, absentMeasurement(pmu(0)))).toBe(`${"8000".repeat(8)}0000`);
  for (const format of [0, 1, 14, 15]) {
    const config = configOf(pmu(format));
    const [, { measurements }] = decodeAll([
      encodeConfig(header, config),
      encodeData(header, config, [absentMeasurement(pmu(format))]),
    ]);
    expect(measurements).toMatchObject([absentMeasurement(pmu(format))]);
  }
  const large = {
    ...measurement,
    phasors: [
      { magnitude: 1e9, radians: 0 },
      { magnitude: 400, radians: 0 },
    ],
    hertz: 0,
    analogs: [1e6],
  };
  expect(body(1, large)).toBe("0000 ffff0000 9c400000 8001 ff83 7fff 8001".replaceAll(" ", ""));
});

test("a CFG-3 too large for a frame goes in numbered fragments, and a missing or endless one is refused", () => {
  const config = configOf(...Array.from({ length: 1200 }, (_, i) => ({ ...pmu(15, i + 1), station: `Süd ${i}` })));
  const frames = encodeConfig3(header, config);
  expect(frames.map((frame) => frame.readUInt16BE(14))).toEqual([1, 2, 0xffff]);
  expect(decodeAll(frames).map((frame) => frame.config?.pmus.at(-1).station)).toEqual([
    undefined,
    undefined,
    "Süd 1199",
  ]);
  expect(() => decodeAll(frames.slice(1))).toThrow("the one before it is missing");
  expect(() => decodeAll([frames[0], frames[2]])).toThrow(DecodeError);
  expect(() =>
    decodeAll(Array.from({ length: 40 }, (_, i) => encodeConfig3Fragment(header, i + 1, Buffer.alloc(65_000)))),
  ).toThrow("past the limit");
  expect(() => encodeConfig(header, config)).toThrow("65535 bytes at most");
});

test("slots agree across time bases, and for rates below one a second", () => {
  const slot = slotOf({ soc: 100, fracSec: 2_013_266 }, { rate: 50, timeBase: 16_777_215 });
  expect([slot, slotOf({ soc: 100, fracSec: 120_000 }, { rate: 50, timeBase: 1e6 }), timeOfSlot(slot, 50)]).toEqual([
    5006, 5006, 100_120_000,
  ]);
  expect([timeOfSlot(firstSlotFrom(101e6, -5), -5), timeOfSlot(firstSlotFrom(16_668, 60), 60)]).toEqual([
    105e6, 33_333,
  ]);
});

function split(bytes, sizes, splitter = new FrameSplitter()) {
  const frames = [];
  for (let offset = 0, i = 0; offset < bytes.length; offset += sizes[i++ % sizes.length])
    frames.push(...splitter.push(bytes.subarray(offset, offset + sizes[i % sizes.length])));
  frames.push(...splitter.end());
  return { frames: hex(frames), badCrcs: splitter.badCrcs, gaps: splitter.gaps, skippedBytes: splitter.skippedBytes };
}

const good = [
  encodeConfig(header, configOf(pmu(0))),
  encodeData(header, configOf(pmu(0)), [measurement]),
  encodeCommand(header, "data-on"),
];

test("the splitter finds every good frame among garbage, whatever the chunking", () => {
  const garbage = fc.oneof(
    fc.uint8Array({ maxLength: 30 }),
    fc.constantFrom([0xaa], [0xaa, 1, 0, 40], [0xaa, 0x41, 0xff, 0xff], good[1].subarray(0, 20)),
  );
  const parts = fc.array(fc.tuple(garbage, fc.constantFrom(...good)), { maxLength: 6 });
  fc.assert(
    fc.property(parts, fc.array(fc.integer({ min: 1, max: 70 }), { minLength: 1 }), (pairs, sizes) => {
      const bytes = Buffer.concat(pairs.flat().map((part) => Buffer.from(part)));
      const result = split(bytes, sizes);
      expect(result).toEqual(split(bytes, [bytes.length]));
      expect(result.frames).toEqual(hex(pairs.map(([, frame]) => frame)));
      expect(result.skippedBytes).toBe(pairs.reduce((sum, [junk]) => sum + junk.length, 0));
    }),
    { numRuns: 300 },
  );
});

test("the splitter counts each bad CRC, and gets through a megabyte of false starts", () => {
  const bad = Buffer.from(good[1]);
  bad[20] ^= 1;
  expect(split(Buffer.concat([good[0], bad, bad, good[2], bad]), [1])).toEqual({
    frames: hex([good[0], good[2]]),
    badCrcs: 3,
    gaps: 2,
    skippedBytes: 3 * bad.length,
  });
  expect(split(Buffer.concat([Buffer.alloc(2 ** 20, "aa01ffff", "hex"), good[2]]), [1460]).frames).toEqual(
    hex([good[2]]),
  );
});

needs({ samples: ["c37118"] })("a mutated frame gives a value or a DecodeError", () => {
  const [config] = decodeAll(hexSamples());
  const originals = [
    ...hexSamples(),
    ...encodeConfig3(header, config.config),
    ...encodeConfig3(header, config.config, 200),
  ];
  const outcomes = { read: 0, refused: 0 };
  fc.assert(
    fc.property(fc.array(mutated(originals), { minLength: 1, maxLength: 3 }), (frames) => {
      const decoder = new StreamDecoder();
      decoder.decode(originals[0]);
      for (const frame of frames) {
        try {
          expect(encodeFrame(decoder.decode(resealed(frame)))).toHaveLength(frame.length);
          outcomes.read++;
        } catch (error) {
          if (!(error instanceof DecodeError)) throw error;
          outcomes.refused++;
        }
      }
    }),
    { numRuns: 2000 },
  );
  expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(200);
});
