import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { checkSettings } from "../../devices/pmu/layout.js";
import { InputError } from "../../src/kernel/errors.js";
import { openFrame } from "../../src/protocols/c37118/frame.js";
import { readComtrade } from "../../src/scenario/recordings/comtrade.js";
import { readRecording } from "../../src/scenario/recordings/recording.js";
import { scratch } from "../support/files.js";
import { needs, sample } from "../support/needs.js";
import { changes, pmuBench, wrap } from "../support/pmu.js";
import { dissection, mutated, passTshark, phasorsIn, resealed, sampleFrames } from "../support/synchrophasor.js";

const withComtrade = needs({ samples: ["comtrade"] });
const noWarning = (warning) => expect.fail(warning);
const largest = (values) => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

/** Writes the files, and returns the path of the first. */
function saved(files, folder = scratch()) {
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return join(folder, Object.keys(files)[0]);
}

function warned(read, path) {
  const warnings = [];
  return { ...read(path, (warning) => warnings.push(warning)), warnings };
}

/** The known phasors, in primary values. The voltages are stored in kV, and the current on the secondary side. */
const CHANNELS = [
  { name: "VA", unit: "kV", rms: 63_500, radians: 0.3, stored: 1e-3, rating: "110,0.11,P", skewMicros: 0 },
  { name: "VB", unit: "kV", rms: 61_000, radians: -1.8, stored: 1e-3, rating: "110,0.11,P", skewMicros: 150 },
  { name: "IA", unit: "A", rms: 800, radians: -0.2, stored: 1 / 400, rating: "2000,5,S", skewMicros: 300 },
];

function synthetic({
  format = "ASCII",
  year = 2013,
  nominal = 50,
  hertz = 50,
  rocof = 0,
  rates = [[2400, 1200]],
  isStamped = false,
  harmonic = 0,
  offset = 0,
  missing = [],
}) {
  const turn = (t) => 2 * Math.PI * (hertz * t + (rocof * t * t) / 2);
  const times = [];
  for (const [rate, last] of rates)
    while (times.length < last)
      times.push(times.length === 0 ? 0 : times.at(-1) + 1 / rate + (isStamped ? 6e-5 * Math.sin(times.length) : 0));
  const gain = ({ rms, stored }) => (rms * stored) / 10_000;
  const rows = times.map((t, i) => [
    i + 1,
    Math.round(t * 5e5),
    ...CHANNELS.map(({ radians, skewMicros }) => {
      const phase = turn(t + skewMicros / 1e6) + radians;
      const value =
        Math.cos(phase) + harmonic * (Math.cos(2 * phase) + Math.cos(3 * phase) + Math.cos(5 * phase)) + offset;
      return missing.includes(i) ? undefined : Math.round(10_000 * Math.SQRT2 * value) - 100;
    }),
    +(t >= 0.25),
  ]);
  const cfg = [
    year === 1991 ? "Süd,relay" : `Süd,relay,${year}`,
    "4,3A,1D",
    ...CHANNELS.map(
      (channel, i) =>
        `${i + 1},${channel.name},${channel.name[1]},,${channel.unit},${gain(channel)},${100 * gain(channel)},${channel.skewMicros},-32767,32767${year === 1991 ? "" : `,${channel.rating}`}`,
    ),
    year === 1991 ? "1,TRIP,0" : "1,TRIP,,,0",
    nominal,
    ...(isStamped ? [0, `0,${times.length}`] : [rates.length, ...rates.map(String)]),
    "01/02/2024,10:00:00.000000",
    "01/02/2024,10:00:00.250000",
    format,
    ...(year === 1991 ? [] : [2]),
    "",
  ].join("\r\n");
  const [write, size, absent] =
    {
      BINARY: ["writeInt16LE", 2, -0x8000],
      BINARY32: ["writeInt32LE", 4, -0x80000000],
      FLOAT32: ["writeFloatLE", 4, -3.4028234e38],
    }[format] ?? [];
  const record = ([number, tick, ...values]) => {
    const bytes = Buffer.alloc(10 + 3 * size);
    bytes.writeUInt32LE(number);
    bytes.writeUInt32LE(tick, 4);
    for (let i = 0; i < 3; i++) bytes[write](values[i] ?? absent, 8 + i * size);
    bytes.writeUInt16LE(values[3], 8 + 3 * size);
    return bytes;
  };
  const dat = write
    ? Buffer.concat(rows.map(record))
    : Buffer.from(rows.map((row) => `${row.map((value) => value ?? (year === 1999 ? 99_999 : ""))}\r\n`).join(""));
  const cff = Buffer.concat([
    Buffer.from(
      `--- file type: CFG ---\r\n${cfg}--- file type: HDR ---\r\nNotes\r\n--- file type: DAT ${format}${write ? `: ${dat.length}` : ""} ---\r\n`,
    ),
    dat,
  ]);
  return {
    cfg,
    dat,
    cff,
    seconds: times.at(-1),
    radiansAt: (t) => turn(t) - 2 * Math.PI * nominal * t,
    hertzAt: (t) => hertz + rocof * t,
  };
}

test.each([
  { year: 1999 },
  { year: 1991, hertz: 49.5 },
  { format: "BINARY", hertz: 45 },
  { format: "BINARY32", nominal: 60, hertz: 65, rate: 25 },
  { format: "FLOAT32", nominal: 60, hertz: 59.3, rates: [[1000, 500]], rate: 120 },
  { hertz: 48, rocof: 1, rates: [[1200, 4800]] },
  { format: "BINARY", hertz: 52, harmonic: 0.1, offset: 0.3 },
  {
    hertz: 50.4,
    rates: [
      [4800, 1000],
      [600, 1200],
    ],
  },
  { format: "BINARY", hertz: 51, isStamped: true },
  { hertz: 49, missing: [100, 101, 102, 500] },
  { year: 1999, hertz: 49, missing: [100, 101, 102, 500] },
  ...["BINARY", "BINARY32", "FLOAT32"].map((format) => ({ format, missing: [0, 300, 301] })),
  { hertz: 51, rates: [[1200, 48]] },
])("a record of known phasors replays within a total vector error of 0.01: %j", ({ rate, ...shape }) => {
  const { cfg, dat, cff, seconds, radiansAt, hertzAt } = synthetic(shape);
  const recording = readRecording(saved({ "r.cfg": cfg, "r.dat": dat }), noWarning);
  expect(readRecording(saved({ "r.cff": cff }), noWarning).tracks).toEqual(recording.tracks);
  const data = pmuBench({ replay: structuredClone(recording), rate })
    .runTo(seconds - 0.019)
    .data();
  const errors = data.flatMap(({ t, phasors }) =>
    CHANNELS.map(({ rms, radians, name, stored }, i) => {
      const ratio = phasors[i].magnitude / (shape.year === 1991 && name === "IA" ? rms * stored : rms);
      const angle = phasors[i].radians - radians - radiansAt(t);
      return Math.hypot(ratio * Math.cos(angle) - 1, ratio * Math.sin(angle));
    }),
  );
  expect(data.length).toBeGreaterThan(1);
  expect(largest(errors)).toBeLessThan(0.01);
  // The standard's limits for class P.
  expect(largest(data.map(({ t, hertz }) => hertz - hertzAt(t)))).toBeLessThan(0.005);
  expect(largest(data.map(({ hertzPerSecond }) => hertzPerSecond - (shape.rocof ?? 0)))).toBeLessThan(0.4);
  expect(changes(data.map(({ digitals }) => digitals[0]))).toEqual(seconds > 0.25 ? [0, 1] : [0]);
});

test("a long run of missing samples gives frames that are marked bad, and good ones after it", () => {
  const { cff } = synthetic({ missing: Array.from({ length: 300 }, (_, i) => 400 + i) });
  const data = pmuBench({ replay: readRecording(saved({ "r.cff": cff }), noWarning) })
    .runTo(0.5)
    .data();
  expect(changes(data.map(({ stat }) => stat))).toEqual([0, 0x4000, 0]);
  const good = data.filter(({ stat }) => stat === 0);
  expect(largest(good.map(({ phasors }) => phasors[0].magnitude / 63_500 - 1))).toBeLessThan(0.01);
  expect(largest(good.map(({ hertzPerSecond }) => hertzPerSecond))).toBeLessThan(0.4);
});

test("replay goes round with no seam in the angle, in any format, and takes a signal on top", () => {
  const replay = readRecording(saved({ "r.cff": synthetic({ hertz: 50.7 }).cff }), noWarning);
  const pmu = pmuBench({ replay, rate: 30, format: "integer-polar", signal: { step: { at: "2s", magnitude: "20%" } } });
  const data = pmu.runTo(3).data();
  const turns = data
    .slice(1)
    .map(({ phasors }, i) => (wrap(phasors[0].radians - data[i].phasors[0].radians) * 30) / (2 * Math.PI));
  expect(largest(turns.map((hertz) => hertz - 0.7))).toBeLessThan(0.002);
  expect(changes(data.map(({ phasors }) => Math.round(phasors[0].magnitude / 100)))).toEqual([635, 762]);
  expect(checkSettings({ ...pmu.stream.settings, phasors: 4 }, 1)).toEqual({
    key: "phasors",
    message: 'comes from the recording. Remove "phasors", or "replay"',
  });
});

withComtrade("the samples hold their stated values", () => {
  const read = (name) => readComtrade(sample(`comtrade/${name}`), noWarning);
  const shape = ({ config, seconds }) => [
    config.year,
    config.format,
    config.lineHertz,
    config.analogs.length,
    config.digitals.length,
    seconds.length,
  ];
  const records = ["real_1999_bin.cfg", "sample_ascii.cfg", "sample_bin.dat", "sample_float32.cff"].map(read);
  expect(records.map(shape)).toEqual([
    [1999, "binary", 50, 24, 64, 8000],
    [2013, "ascii", 60, 4, 4, 40],
    [1999, "binary", 60, 4, 16, 5],
    [2013, "float32", 0, 1, 1, 301],
  ]);
  expect([records[0].analogs[0][0].toFixed(4), records[1].analogs[0][0].toFixed(3)]).toEqual(["2.0216", "-9.396"]);
  expect(records.map(({ seconds }) => seconds[1])).toEqual([expect.closeTo(624e-6, 12), 1 / 1200, 1 / 15_360, 0.01]);
});

needs({ programs: ["tshark", "text2pcap"], samples: ["comtrade"] })(
  "every sample replays, as analogs where it can give no phasor",
  () => {
    const recordings = ["real_1999_bin.cfg", "sample_ascii.cfg", "sample_bin.cfg", "sample_float32.cff"].map((name) =>
      warned(readRecording, sample(`comtrade/${name}`)),
    );
    expect(recordings.map(({ warnings }) => warnings)).toEqual([
      [],
      [],
      [expect.stringContaining("shorter than 1.5 cycles")],
      [expect.stringContaining("no channel is a waveform")],
    ]);
    const pmus = recordings.map((replay) => pmuBench({ replay }).runTo(1));
    passTshark(pmus.flatMap(({ sent }) => sent.map(({ bytes }) => bytes)));
    // The relay recorded its own estimate of each current beside the waveform: an estimator that is not ours.
    const { config, phasors, analogs } = pmus[0].data()[25];
    const own = (name) => analogs[config.pmus[0].analogs.findIndex((analog) => analog.name === name)];
    expect(largest(["J1 Ia", "J1 Ib", "J1 Ic"].map((name, i) => phasors[i].magnitude / own(name) - 1))).toBeLessThan(
      0.01,
    );
    const apart = (name, i) =>
      phasors[i + 1].radians - phasors[0].radians - ((own(name) - own("J1 Ia Angle")) * Math.PI) / 180;
    expect(largest(["J1 Ib Angle", "J1 Ic Angle"].map(apart).map(wrap))).toBeLessThan(0.01);
  },
);

test("a record reads the same however it was saved", () => {
  const { cfg, dat, cff } = synthetic({ rates: [[1200, 100]] });
  const read = (files) => readComtrade(saved(files), noWarning);
  const clean = read({ "r.cfg": cfg, "r.dat": dat });
  const utf16 = (text) => Buffer.from(`\ufeff${text}`, "utf16le");
  for (const files of [
    { "R.CFG": Buffer.from(cfg, "latin1"), "R.DAT": `${dat}\x1a` },
    { "r.Dat": utf16(dat), "R.cfg": utf16(cfg) },
    {
      "r.cfg": `\ufeff${cfg.replaceAll("\r\n", "\n\n").replaceAll(",", " ,\t")}`,
      "r.dat": `${dat}`.replaceAll("\r\n", ",\r"),
    },
    { "r.cfg": cfg.replace(/[^,\r\n]+/g, '"$&"'), "r.dat": dat },
    { "r.CFF": utf16(cff) },
  ])
    expect(read(files)).toEqual(clean);
  expect(clean.config.station).toBe("Süd");
  expect(read({ "r.cfg": cfg, "r.dat": `${dat}`.replaceAll(",0\r", ",\r") }).seconds).toHaveLength(100);
});

test("a damaged record names its file, its line and the fix, and a cut one gives what is whole", () => {
  const { cfg, dat, cff } = synthetic({ rates: [[1200, 100]] });
  const binary = synthetic({ format: "BINARY", rates: [[1200, 100]] });
  for (const [files, message] of [
    [{ "r.cfg": cfg }, "r.cfg: a COMTRADE record needs r.dat beside it"],
    [{ "r.cfg": cfg.replace("4,3A", "5,3A"), "r.dat": dat }, "r.cfg:2: 3 analog and 1 digital channels do not make 5"],
    [{ "r.cfg": cfg.replace("4,3A,1D", "4,2A,2D"), "r.dat": dat }, "r.cfg:5: expected digital channel 1"],
    [{ "r.cfg": cfg.replace("0.00635", "0,00635"), "r.dat": dat }, "r.cfg:3: analog channel 1 has 14 fields"],
    [
      { "r.cfg": cfg, "r.dat": `${dat}`.replace("\n3,", "\n3,x") },
      'r.dat:3: field 2, the timestamp, is "x833". Write a number',
    ],
    [{ "r.cff": `${cff}`.replace("\n3,833,", "\n3,833,1,") }, "r.cff:20: has 7 fields"],
    [
      { "r.cfg": binary.cfg.replace("BINARY", "FLOAT32"), "r.dat": binary.dat },
      "is not made of the 22-byte FLOAT32 records",
    ],
    [{ "r.cfg": cfg.replace("1200,100", "0.00001,100"), "r.dat": dat }, "more than the limit"],
  ])
    expect(() => readRecording(saved(files), () => {})).toThrow(message);
  for (const files of [
    { "r.cfg": cfg, "r.dat": dat.subarray(0, -9) },
    { "r.cfg": binary.cfg, "r.dat": binary.dat.subarray(0, -9) },
  ])
    expect(warned(readComtrade, saved(files)).warnings).toEqual([
      expect.stringContaining("holds 99 whole samples, and its configuration says 100"),
    ]);
});

function survives(filesOf, numRuns) {
  const folder = scratch();
  const outcomes = { read: 0, refused: 0 };
  fc.assert(
    fc.property(filesOf, (files) => {
      try {
        const replay = readRecording(saved(files, folder), () => {});
        expect(pmuBench({ replay, rate: 50 }).runTo(0.1).data()).toHaveLength(5);
        outcomes.read++;
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
        outcomes.refused++;
      }
    }),
    { numRuns },
  );
  expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(numRuns / 20);
}

withComtrade("a mutated record plays, or gives an InputError", () => {
  const bytes = (name) => readFileSync(sample(`comtrade/${name}`));
  const pairs = ["sample_ascii", "sample_bin"].flatMap((name) => {
    const [cfg, dat] = [bytes(`${name}.cfg`), bytes(`${name}.dat`)];
    return [
      mutated([cfg]).map((edited) => ({ "r.cfg": edited, "r.dat": dat })),
      mutated([dat]).map((edited) => ({ "r.cfg": cfg, "r.dat": edited })),
    ];
  });
  survives(
    fc.oneof(
      ...pairs,
      mutated([bytes("sample_float32.cff")]).map((edited) => ({ "r.cff": edited })),
    ),
    600,
  );
});

needs({ samples: ["c37118"] })("a mutated capture plays, or gives an InputError", () => {
  const [config, data] = ["cfg2", "data"].map((name) =>
    Buffer.from(readFileSync(sample(`c37118/annex-d-${name}.hex`), "utf8").replace(/\s/g, ""), "hex"),
  );
  const maybe = (frame) => fc.oneof(fc.constant(frame), mutated([frame]).map(resealed));
  survives(
    fc.tuple(maybe(config), maybe(data), maybe(data)).map((frames) => ({ "r.bin": Buffer.concat(frames) })),
    400,
  );
});

needs({ programs: ["tshark", "text2pcap"], samples: ["c37118"] })(
  "a capture replays its real PMUs' values under fresh timestamps, from any number of PMUs",
  () => {
    const name = "C37.118_2PMUsInSync_TCP.pcap";
    const replay = warned(readRecording, sample(`c37118/${name}`));
    expect(replay.tracks.map(({ config, rate, frames }) => [config.station, rate, frames]).sort()).toEqual([
      ["Blue PMU", 50, 1501],
      ["PMU1", 50, 1501],
    ]);
    const polar = replay.tracks.findIndex(({ config }) => config.station === "PMU1");
    const real = (idCode) =>
      sampleFrames(name)
        .map(({ bytes }) => bytes)
        .filter((bytes) => openFrame(bytes).header.idCode === idCode && openFrame(bytes).type !== "command");
    const played = (index, seconds) =>
      pmuBench({ replay }, index)
        .runTo(seconds)
        .sent.map(({ bytes }) => bytes);
    const bodies = (frames) => frames.slice(1).map((bytes) => bytes.toString("hex").slice(28, -4));
    expect(bodies(played(100 + polar, 30.02))).toEqual(bodies(real(60)));
    const { file } = passTshark([...real(241).slice(0, 51), ...played(1 - polar, 1)]);
    const shown = phasorsIn(dissection(file));
    expect(shown).toHaveLength(400);
    expect(largest(shown.slice(200).map(([magnitude], i) => magnitude / shown[i][0] - 1))).toBeLessThan(1e-6);
    expect(largest(shown.slice(200).map(([, angle], i) => angle - shown[i][1]))).toBeLessThan(0.002);
  },
);

test("a capture's gaps become absent data, its breaks and bad frames warn, and one with no configuration says so", () => {
  const pmu = pmuBench({ rate: 10 })
    .runTo(1)
    .apply("bad-crc")
    .runTo(1.2)
    .apply("good-crc")
    .runTo(2)
    .setClock(3600e6)
    .runTo(2.5);
  const hex = (frames) => frames.map(({ bytes }) => `${bytes.toString("hex")}\n`).join("");
  const replay = warned(readRecording, saved({ "r.hex": hex(pmu.sent) }));
  expect(replay.warnings).toEqual([
    expect.stringMatching(/2 frames cannot be read.* line 12: .*CRC/),
    expect.stringContaining("stream 1 has 1 break"),
  ]);
  expect(
    pmuBench({ replay })
      .runTo(4)
      .data()
      .flatMap(({ stat, t }) => (stat === 0x8000 ? t : [])),
  ).toEqual([1, 1.1, 3, 3.1]);
  expect(() => readRecording(saved({ "r.hex": hex(pmu.sent.slice(1)) }), () => {})).toThrow(
    "Start the capture before the PDC asks for CFG-2",
  );
});

withComtrade("a channel with no phase takes it from its name", () => {
  const [{ config }] = readRecording(sample("comtrade/sample_ascii.cfg"), () => {}).tracks;
  expect(config.phasors.map(({ name, component }) => `${name} ${component}`)).toEqual([
    "IA a",
    "IB b",
    "IC c",
    "3I0 zero",
  ]);
});
