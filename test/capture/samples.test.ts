import { createCipheriv } from "node:crypto";
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { recordsOf } from "../../src/capture/describe/records.js";
import { InputError } from "../../src/kernel/errors.js";
import { crc } from "../../src/protocols/c37118/frame.js";
import { encodeFrame, StreamDecoder } from "../../src/protocols/c37118/stream.js";
import { needs, sample } from "../support/needs.js";
import { fields, tshark } from "../support/tshark.js";
import { card, le, pcap, record, resolution, section, tcp } from "./packets.js";
import { CONFIG, connect, cut, GOOSE, publish, ROUTABLE, read, UPGRADE, wsFrame } from "./support.js";

const withSamples = needs({ samples: ["c37118", "goose", "dlms"] });
const withTshark = needs({ programs: ["tshark"], samples: ["c37118", "goose"] });
const bytesOf = (name) => readFileSync(sample(name));
const readSample = (...names) => read(names.map(bytesOf));
const near = (value, digits) => expect.closeTo(value, digits);

function tally(records, keyOf) {
  const counts = {};
  for (const key of records.map(keyOf)) counts[key] = (counts[key] ?? 0) + 1;
  return counts;
}

const PMU_CAPTURES = {
  "c37118/C37.118_1PMU_TCP.pcap": { "241 command": 3, "241 cfg2": 1, "241 data": 252 },
  "c37118/C37.118_1PMU_UDP.pcap": { "60 command": 4, "60 cfg2": 1, "60 data": 356 },
  "c37118/C37.118_2PMUsInSync_TCP.pcap": {
    "241 command": 3,
    "241 cfg2": 1,
    "241 data": 1501,
    "60 command": 3,
    "60 cfg2": 1,
    "60 data": 1501,
  },
};
const ANNEX = ["annex-d-cfg2", "annex-d-data", "annex-d-command", "cfg2-two-pmus"].map((name) => `c37118/${name}.hex`);
const GOOSE_CAPTURES = ["rtac-trips", "700g-one-frame", "vlan-structs-one-frame"].map(
  (name) => `goose/sel-${name}.pcap`,
);
const DLMS = ["association", "get-set-action", "profile-generic", "push-plain", "push-wrapper-ciphered"].map(
  (name) => `dlms/${name}.hex`,
);

for (const [name, counts] of Object.entries(PMU_CAPTURES)) {
  withTshark(`${name} has its stated frames, with tshark's times and phasors`, () => {
    const { records, warnings } = readSample(name);
    expect(warnings).toEqual([]);
    expect(tally(records, ({ idCode, type }) => `${idCode} ${type}`)).toEqual(counts);
    const text = tshark(sample(name), "-Y", "synphasor", "-O", "synphasor");
    const all = (pattern) => [...text.matchAll(pattern)];
    expect(records.map(({ fracSec }) => fracSec)).toEqual(
      all(/Fraction of second \(raw\): (\d+)/g).map((match) => +match[1]),
    );
    expect([...new Set(records.map(({ packet }) => packet))]).toEqual(all(/^Frame (\d+):/gm).map((match) => +match[1]));
    const ours = records.flatMap(({ type, pmus }) => (type === "data" ? pmus[0].phasors : []));
    const theirs = all(/Phasor #\d+: "(.*?) *", +([\d.]+)([VA]) ∠ *([-\d.]+)°/g);
    expect(ours).toHaveLength(theirs.length);
    // tshark prints three decimals.
    const differing = ours.filter(({ name, magnitude, unit, angleDeg }, index) => {
      const [, theirName, theirMagnitude, theirUnit, theirAngle] = theirs[index];
      const gap = Math.max(Math.abs(magnitude - theirMagnitude), Math.abs(angleDeg - theirAngle));
      return name !== theirName || unit !== theirUnit || !(gap <= 0.001);
    });
    expect(differing).toEqual([]);
  });
}

withSamples("the first frames of the real PMUs have their stated values", () => {
  const [blue, second] = Object.keys(PMU_CAPTURES)
    .slice(0, 2)
    .map((name) => readSample(name).records);
  const first = (records, type) => records.find((record) => record.type === type);
  expect(first(blue, "cfg2")).toMatchObject({
    timeBase: 16_777_215,
    framesPerSecond: 50,
    pmus: [{ station: "Blue PMU", nominalHz: 50 }],
  });
  expect(first(blue, "data")).toMatchObject({
    time: "2008-08-01T16:05:30.120000Z",
    fracSec: 2_013_266,
    pmus: [{ stat: { trigger: true } }],
  });
  expect(first(blue, "data").pmus[0].phasors[0]).toEqual({
    name: "V1LPM",
    magnitude: near(100_044.35, 2),
    unit: "V",
    angleDeg: near(-89.929, 3),
  });
  expect(first(second, "data")).toMatchObject({
    time: "2008-08-01T16:18:11.580000Z",
    pmus: [{ station: "PMU1", idCode: 61, digitals: [{}] }],
  });
  expect(first(second, "data").pmus[0].phasors[0]).toEqual({
    name: "VA",
    magnitude: near(100.078, 3),
    unit: "V",
    angleDeg: near(-89.802, 3),
  });
});

withSamples("the standard's example has its stated values", () => {
  const { records, warnings } = readSample(...ANNEX);
  expect(warnings).toEqual([]);
  const phasors = [
    { name: "VA", magnitude: near(133_987, 0), angleDeg: 0 },
    {},
    {},
    { magnitude: near(499.87, 2), unit: "A" },
  ];
  const analogs = [100, 1000, 10_000].map((value) => ({ value }));
  expect(records).toMatchObject([
    { type: "cfg2", idCode: 7734, framesPerSecond: 30, pmus: [{ station: "Station A", nominalHz: 60 }] },
    {
      type: "data",
      time: "2006-06-06T08:00:00.016817Z",
      pmus: [{ frequencyHz: 62.5, phasors, analogs, digitals: [{ word: 0x3c12 }] }],
    },
    { type: "command", command: "data-on" },
    { type: "cfg2", pmus: [{}, {}] },
  ]);
});

withSamples("every C37.118 frame of the samples encodes back to the same bytes", () => {
  const decoders = {};
  const messages = [...Object.keys(PMU_CAPTURES), ...ANNEX].flatMap((name) => readSample(name).messages);
  const changed = messages.filter(({ bytes }) => {
    decoders[bytes.readUInt16BE(4)] ??= new StreamDecoder();
    return !encodeFrame(decoders[bytes.readUInt16BE(4)].decode(bytes)).equals(bytes);
  });
  expect(messages).toHaveLength(256 + 361 + 3010 + 4);
  expect(changed).toEqual([]);
});

for (const name of GOOSE_CAPTURES) {
  withTshark(`${name} reads as tshark reads it`, () => {
    const leaves = (values) => values.flatMap((item) => (item.type === "structure" ? leaves(item.value) : item));
    const ours = readSample(name).records.map((record) => [
      ...[
        record.packet,
        record.appId,
        record.stNum,
        record.sqNum,
        record.timeAllowedToLiveMs,
        record.confRev,
        record.gocbRef,
      ],
      leaves(record.values)
        .flatMap(({ type, value }) => (type === "boolean" ? +value : []))
        .join(),
    ]);
    const names = ["appid", "stNum", "sqNum", "timeAllowedtoLive", "confRev", "gocbRef", "boolean"].map(
      (field) => `goose.${field}`,
    );
    const theirs = fields(sample(name), "goose", "frame.number", ...names);
    expect(ours).toEqual(theirs.map((row) => row.map((value, index) => (index < 6 ? +value : value))));
  });
}

withSamples("the relays' captures have their stated values, and an oddity warns once", () => {
  const [trips, single, tagged] = GOOSE_CAPTURES.map((name) => readSample(name));
  expect(tally(trips.records, ({ appId, values }) => `${appId} ${values.length}`)).toEqual({
    "3 20": 1832,
    "4 20": 1977,
  });
  const states = (id) => trips.records.filter(({ appId }) => appId === id).map(({ stNum }) => stNum);
  expect([3, 4].map((id) => [Math.min(...states(id)), Math.max(...states(id))])).toEqual([
    [7, 171],
    [13, 257],
  ]);
  const values = ["boolean", "bits", "time", "boolean", "bits", "time"].map((type) => ({ type }));
  expect(single.records).toMatchObject([
    { appId: 0xb1, stNum: 5, sqNum: 1757, confRev: 3, timeAllowedToLiveMs: 2000, values },
  ]);
  expect(tagged.records).toMatchObject([
    {
      vlan: { id: 10, priority: 6 },
      appId: 0,
      stNum: 96,
      sqNum: 16_192,
      confRev: 2,
      values: Array(5).fill({ type: "structure" }),
    },
  ]);
  const frame = tagged.messages[0].bytes;
  expect(read(pcap([frame, frame], { linkType: 1 })).warnings).toEqual([expect.stringContaining("APPID is 0")]);
});

withSamples("every DLMS sample is named, and meters' pushes have their values in units", () => {
  const [association, services, profile, pushes, ciphered] = DLMS.map((name) => readSample(name).records);
  expect([association, services, profile, pushes, ciphered].map((records) => records.length)).toEqual([10, 9, 5, 9, 9]);
  expect(services.slice(0, 3)).toMatchObject([{ obis: "0-0:43.1.0" }, { data: 5009 }, { accessResult: 1 }]);
  expect(profile[2].data).toHaveLength(24);
  expect(pushes.filter(({ error, note }) => error || note)).toEqual([]);
  expect(pushes[0].values).toEqual([{ obis: "1-0:1.7.0", value: 280, unit: "W" }]);
  // This meter does not say how far it is from UTC.
  expect(pushes[3].time).toBe("2019-02-04T23:52:22.000000");
  expect(ciphered[0]).toMatchObject({ type: "general-glo-ciphering", wrapper: { source: 1, destination: 1 } });
});

const edits = fc.array(
  fc.tuple(fc.nat(), fc.constantFrom("set", "set", "drop", "repeat"), fc.oneof(fc.nat(255), fc.constantFrom(0, 255))),
  { minLength: 1, maxLength: 12 },
);

function mutate(original, changes) {
  let bytes = Buffer.from(original);
  for (const [place, how, value] of changes) {
    const at = place % Math.max(1, bytes.length);
    if (how === "set") bytes[at] = value;
    else
      bytes = Buffer.concat([
        bytes.subarray(0, at),
        bytes.subarray(how === "drop" ? at + value : Math.max(0, at - value)),
      ]);
  }
  return bytes;
}

/** Nothing but an InputError may come of any bytes, and no more message than there were bytes. */
function survive(bytes, mostBytes = bytes.length) {
  try {
    const { messages, records } = read(bytes);
    expect(messages.reduce((sum, message) => sum + message.bytes.length, 0)).toBeLessThanOrEqual(mostBytes);
    expect(JSON.parse(JSON.stringify(records)).filter(({ protocol, type }) => !protocol || !type)).toEqual([]);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
}

withSamples("no damage to a file crashes or hangs a reader", () => {
  const carried = [connect(), ...[CONFIG, GOOSE, ROUTABLE].map((payload) => publish(payload))];
  const sockets = [UPGRADE, ...[CONFIG, GOOSE].map((payload) => wsFrame(payload))];
  const files = [
    ...[...Object.keys(PMU_CAPTURES), ...GOOSE_CAPTURES, ...ANNEX, ...DLMS].map((name) =>
      bytesOf(name).subarray(0, 3000),
    ),
    ...[carried, sockets].map((parts) => pcap([tcp(0, undefined, { flags: 2 }), tcp(1, Buffer.concat(parts))])),
    Buffer.concat([CONFIG, GOOSE, ROUTABLE]),
    Buffer.concat([section(le), card(le, 1, resolution(le, 9)), record(le, 0, 1n, GOOSE), record(le, 0, 2n, GOOSE)]),
  ];
  const numRuns = 1000;
  fc.assert(
    fc.property(fc.constantFrom(...files), edits, (file, changes) => survive(mutate(file, changes))),
    { numRuns },
  );
  fc.assert(
    fc.property(fc.constantFrom(...files), edits, (file, changes) => survive(mutate(gzipSync(file), changes), 2 ** 20)),
  );
});

withSamples("no damage to a message crashes its decoder, even under a good CRC", () => {
  const names = [...ANNEX, ...GOOSE_CAPTURES.slice(1), ...DLMS];
  const messages = [...names.flatMap((name) => readSample(name).messages), ...read(ROUTABLE).messages];
  const property = fc.property(fc.constantFrom(...messages), edits, (message, changes) => {
    const bytes = mutate(message.bytes, changes);
    if (message.protocol === "c37118" && bytes.length >= 16) {
      bytes.writeUInt16BE(bytes.length, 2);
      bytes.writeUInt16BE(crc(bytes, bytes.length - 2), bytes.length - 2);
    }
    const records = [...recordsOf([messages[0], { ...message, bytes }, messages[1]], () => {})];
    expect(JSON.parse(JSON.stringify(records))[1]).toMatchObject({
      protocol: message.protocol,
      type: expect.any(String),
    });
  });
  fc.assert(property, { numRuns: 1000 });
});

test("random bytes hold no message, and a good frame is found behind any number of false starts", () => {
  const noise = createCipheriv("aes-128-ctr", Buffer.alloc(16), Buffer.alloc(16)).update(Buffer.alloc(2 ** 20));
  expect(read(noise).messages).toEqual([]);
  expect(read(pcap(cut(noise, 1024).map((part, index) => tcp(1024 * index, part)))).messages).toEqual([]);
  const falseStarts = Buffer.concat([Buffer.of(0), Buffer.alloc(2 ** 18, "aa01ffff", "hex"), CONFIG]);
  expect(read(falseStarts).messages).toMatchObject([{ bytes: CONFIG }]);
});
