import { createHmac } from "node:crypto";
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { DecodeError } from "../../src/kernel/errors.js";
import { ByteReader } from "../../src/protocols/bytes.js";
import { encodeItem, integerBytes, plainValue, readItems, tagged } from "../../src/protocols/goose/data.js";
import { decodeGoose, encodeGoose, vlanOf } from "../../src/protocols/goose/frame.js";
import { odditiesOf } from "../../src/protocols/goose/oddities.js";
import { decodeRoutable, encodeRoutable, isAuthentic, isRoutable } from "../../src/protocols/goose/routable.js";
import { Subscription } from "../../src/protocols/goose/subscriber.js";
import { TransferTimes } from "../../src/protocols/goose/transfer-times.js";
import { needs, sample } from "../support/needs.js";
import { fields } from "../support/tshark.js";

const hex = (text) => Buffer.from(text.replace(/\s/g, ""), "hex");
const itemsIn = (text) => readItems(new ByteReader(hex(text), "items"));
const withSamples = needs({ samples: ["goose"] });

/** The packets of a little-endian pcap file. */
function packetsIn(name) {
  const file = readFileSync(sample(name));
  const packets = [];
  for (let offset = 24; offset < file.length; offset += 16 + packets.at(-1).length)
    packets.push(file.subarray(offset + 16, offset + 16 + file.readUInt32LE(offset + 8)));
  return packets;
}

needs({ programs: ["tshark"], samples: ["goose"] })("real relays' frames decode as tshark reads them", () => {
  for (const name of ["sel-rtac-trips", "sel-700g-one-frame", "sel-vlan-structs-one-frame"].map(
    (file) => `goose/${file}.pcap`,
  )) {
    const ours = packetsIn(name)
      .map(decodeGoose)
      .map((frame) =>
        [frame.gocbRef, frame.stNum, frame.sqNum, frame.timeAllowedToLiveMs, frame.allData.length].map(String),
      );
    expect(ours).toEqual(
      fields(
        sample(name),
        "goose",
        "goose.gocbRef",
        "goose.stNum",
        "goose.sqNum",
        "goose.timeAllowedtoLive",
        "goose.numDatSetEntries",
      ),
    );
  }
});

test("integers are the shortest two's complement", () => {
  expect([0, 127, 128, -128, 40_000, 2 ** 32 - 1].map((n) => integerBytes(n).toString("hex"))).toEqual([
    "00",
    "7f",
    "0080",
    "80",
    "009c40",
    "00ffffffff",
  ]);
});

withSamples("real relays' frames hold what their notes say, and survive being written again", () => {
  const [plain] = packetsIn("goose/sel-700g-one-frame.pcap");
  const [nested] = packetsIn("goose/sel-vlan-structs-one-frame.pcap");
  expect(decodeGoose(plain)).toMatchObject({
    appId: 0xb1,
    stNum: 5,
    sqNum: 1757,
    confRev: 3,
    timeAllowedToLiveMs: 2000,
  });
  expect(decodeGoose(plain).allData.map(({ type }) => type)).toEqual("boolean bits time boolean bits time".split(" "));
  const frame = decodeGoose(nested);
  expect(frame).toMatchObject({ appId: 0, stNum: 96, sqNum: 16192, confRev: 2 });
  expect([vlanOf(frame.vlanTag), frame.allData.length]).toEqual([{ id: 10, priority: 6 }, 5]);
  expect(odditiesOf(frame)).toContain("APPID is 0, which marks a block that was never configured");
  // Times are kept in microseconds, so a stamp's last bits may differ.
  for (const bytes of [plain, nested]) expect(decodeGoose(encodeGoose(decodeGoose(bytes)))).toEqual(decodeGoose(bytes));
});

test.each([
  ["8301 01", true],
  ["8403 03 c008", "1100000000001"],
  ["8502 ff7f", -129],
  ["8508 8000000000000000", "-9223372036854775808"],
  ["8605 00ffffffff", 2 ** 32 - 1],
  ["8705 08 42480000", 50],
  ["8709 0b 400921fb54442d18", Math.PI],
  ["8705 08 7fc00000", "NaN"],
  ["8902 beef", "beef"],
  ["8a02 4f4b", "OK"],
  ["9002 cea9", "Ω"],
  ["8c06 00000001 0001", "1984-01-02T00:00:00.001Z"],
  ["8c04 0036ee80", "01:00:00.000Z"],
  ["9108 65920080 800000 0a", "2024-01-01T00:00:00.500000Z"],
  ["a208 a103850101 830100", [[1], false]],
  ["8d01 42", "42"],
])("the item %s is %j, and encodes back", (bytes, value) => {
  const [item] = itemsIn(bytes);
  expect([plainValue(item), encodeItem(item)]).toEqual([value, hex(bytes)]);
});

test("padded integers and lengths are read, as is an unsigned integer without its leading zero", () => {
  const items = itemsIn("8505 fffffffffe  8609 000000000000000007  8584 00000001 05  8602 9c40  8301 ff");
  expect(items.map(({ value }) => value)).toEqual([-2, 7, 5, 40_000, true]);
});

const PDU = `6156800e52314c442f4c4c4e3024474f2467810207d0820b52314c442f4c4c4e30246483025231
  8408659200808000000a8501018601008701008801018901008a0104ab1383010184020680840303000087050842480000`;
/** Version 2, as Wireshark and libiec61850 both accept it. */
const DATAGRAM = hex(`0140a117800a0000007300000007000200000000000000000001000000005e810000010058${PDU}`);
const KEY = { secret: Buffer.alloc(32, 7), bits: 256 };
const [MESSAGE] = decodeRoutable(DATAGRAM).messages;
const FRAME = { ...MESSAGE, destination: hex("010ccd010001"), source: hex("020000000001") };

test("R-GOOSE version 2 is read and written as the known datagram", () => {
  expect(decodeRoutable(DATAGRAM)).toMatchObject({ version: 2, spduNumber: 7, keyId: 1, signature: undefined });
  expect(MESSAGE).toMatchObject({ appId: 1, goId: "R1", stNum: 1, sqNum: 0, timeAllowedToLiveMs: 2000 });
  expect(MESSAGE.allData.map(plainValue)).toEqual([true, "10", "0000000000000", 50]);
  expect(encodeRoutable(MESSAGE, { spduNumber: 7, keyId: 1 })).toEqual(DATAGRAM);
  expect([isRoutable(DATAGRAM), isRoutable(encodeGoose(FRAME))]).toEqual([true, false]);
});

test("version 1 is read, with other stacks' lengths, two elements, padding and a MAC", () => {
  const element = `81 01 0001 005a ${PDU}`;
  const version1 = (encryption) =>
    hex(
      `0140 a118 8012 000000d0 00000009 0001 00000000 0000 ${encryption}01 00000005 000000bc ${element} ${element} af02 0202`,
    );
  const mac = createHmac("sha256", KEY.secret).update(version1("00")).digest().subarray(0, 10);
  const datagram = decodeRoutable(Buffer.concat([version1("00"), hex("850a"), mac]));
  expect(datagram).toMatchObject({ version: 1, spduNumber: 9, keyId: 5 });
  expect(datagram.messages).toEqual([0, 1].map(() => ({ ...MESSAGE, headerSimulation: true })));
  expect(isAuthentic(datagram, { ...KEY, bits: 80 })).toBe(true);
  expect(() => decodeRoutable(version1("01"))).toThrow("is encrypted");
});

test.each([80, 128, 256])("a MAC of %i bits covers every byte before it, and no other length passes", (bits) => {
  const key = { ...KEY, bits };
  const bytes = encodeRoutable(MESSAGE, { spduNumber: 7, keyId: 1 }, key);
  const mac = createHmac("sha256", KEY.secret).update(bytes.subarray(0, DATAGRAM.length)).digest();
  expect(bytes.subarray(DATAGRAM.length)).toEqual(tagged(0x85, mac.subarray(0, bits / 8)));
  expect(bytes.readUInt32BE(6)).toBe(bytes.length - 10);
  const passes = (datagram, by = key) => attempt(() => isAuthentic(decodeRoutable(datagram), by)) === true;
  expect([80, 128, 256].filter((other) => passes(bytes, { ...KEY, bits: other }))).toEqual([bits]);
  expect([passes(DATAGRAM), passes(bytes, { bits, secret: Buffer.alloc(32) })]).toEqual([false, false]);
  const flipped = [...bytes.keys()].map((at) => Buffer.from(bytes.with(at, bytes[at] ^ 1)));
  expect(flipped.filter((datagram) => passes(datagram))).toEqual([]);
});

test("a whole MAC that is said to be half as long is checked whole", () => {
  const bytes = encodeRoutable(MESSAGE, { spduNumber: 7, keyId: 1 }, KEY);
  bytes[DATAGRAM.length + 1] = 16;
  expect([256, 128].map((bits) => isAuthentic(decodeRoutable(bytes), { ...KEY, bits }))).toEqual([true, false]);
});

test("oddities are listed, and the frame is read all the same", () => {
  const odd = (change) => odditiesOf(decodeGoose(encodeGoose({ ...FRAME, ...change }))).join("; ");
  expect(odd({})).toBe("");
  expect(odd({ appId: 0x8001 })).toBe("");
  expect(odd({ appId: 0x4000 })).toMatch("APPID 0x4000 is outside");
  expect(odd({ destination: hex("01a0f4082f77") })).toMatch("01-A0-F4-08-2F-77 is outside");
  expect(odd({ destination: hex("00a0f4082f77") })).toMatch("not a multicast address");
  expect(odd({ t: { at: 5e6, quality: 0x60 } })).toMatch(/unset: it shows the year 1970; .*failed; .*not synchronised/);
  expect(odd({ headerSimulation: true })).toMatch("simulation bits");
});

test("nesting and sizes are bounded", () => {
  const nest = (depth) => (depth === 0 ? [] : [{ type: "structure", value: nest(depth - 1) }]);
  expect(decodeGoose(encodeGoose({ ...FRAME, allData: nest(16) })).allData).toEqual(nest(16));
  expect(() => decodeGoose(encodeGoose({ ...FRAME, allData: nest(17) }))).toThrow("nests deeper");
  expect(() => encodeGoose({ ...FRAME, allData: [{ type: "octets", value: Buffer.alloc(1500) }] })).toThrow("fits no");
  expect(() => decodeRoutable(Buffer.concat([DATAGRAM], 70_000))).toThrow("larger than the limit");
  expect(() => itemsIn("8984 ffffffff 00")).toThrow("ends early");
});

function attempt(decode) {
  try {
    return decode();
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
    return undefined;
  }
}

withSamples("a damaged frame gives a DecodeError, or a message that can be shown and followed", () => {
  const frames = ["sel-rtac-trips", "sel-700g-one-frame", "sel-vlan-structs-one-frame"].map(
    (name) => packetsIn(`goose/${name}.pcap`)[0],
  );
  const datagrams = frames.map((frame) => encodeRoutable(decodeGoose(frame), { spduNumber: 1, keyId: 1 }, KEY));
  const byte = fc.oneof(fc.nat(255), fc.integer({ min: 0x80, max: 0x91 }), fc.constantFrom(0, 0xa1, 0xa2, 0xff));
  const edit = fc.tuple(fc.nat(), fc.constantFrom(1, 1, 1, 1, 0, 999), fc.array(byte, { minLength: 1, maxLength: 1 }));
  const subscription = new Subscription({ confRev: 1, acceptsSimulated: true }, { count() {} });
  const outcomes = { read: 0, refused: 0 };
  fc.assert(
    fc.property(
      fc.constantFrom(...frames, ...datagrams),
      fc.array(edit, { minLength: 1, maxLength: 3 }),
      (whole, edits) => {
        const bytes = Buffer.from(
          edits.reduce((all, [at, cut, added]) => all.toSpliced(at % all.length, cut, ...added), [...whole]),
        );
        const messages = attempt(() =>
          frames.includes(whole) ? [decodeGoose(bytes)] : decodeRoutable(bytes).messages,
        );
        outcomes[messages ? "read" : "refused"]++;
        for (const message of messages ?? []) {
          JSON.stringify([message.allData.map(plainValue), odditiesOf(message), subscription.take(message, 0)]);
          expect(message.allData.length).toBeLessThan(bytes.length);
        }
      },
    ),
    { numRuns: 6000 },
  );
  expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(500);
});

/** Each frame is [stNum, sqNum, stamp, and the second at which it arrives]. Each lives for 2 s. */
function follow(frames) {
  const counts = {};
  const count = (name, amount = 1) => Object.assign(counts, { [name]: (counts[name] ?? 0) + amount });
  const subscription = new Subscription({ confRev: 1, acceptsSimulated: false }, { count });
  const news = frames.map(([stNum, sqNum, at, second = 0]) =>
    subscription.take({ ...MESSAGE, stNum, sqNum, t: { at } }, second * 1e6),
  );
  return [news.join(" "), counts];
}

const MAX = 2 ** 32 - 1;

test.each([
  [
    "a duplicate and a gap",
    "5 9 100, 5 10 100, 5 10 100, 5 13 100",
    "first repeat stale repeat",
    { staleFrames: 1, framesMissed: 2 },
  ],
  [
    "an event whose first copies were lost",
    "5 9 100, 6 3 200, 5 11 100",
    "first change stale",
    { framesMissed: 3, staleFrames: 1 },
  ],
  ["lost events", "5 9 100, 8 1 400", "first change", { statesMissed: 2, framesMissed: 3 }],
  [
    "a restart, then a frame from before it",
    "6 3 200, 1 0 300, 6 4 200, 2 0 400",
    "first restart stale change",
    { restarts: 1, staleFrames: 1 },
  ],
  ["a restart in the first state", "1 50 100, 1 0 300", "first restart", { restarts: 1 }],
  [
    "a restart with an unset clock",
    "6 3 200, 1 0 5 1, 1 1 5 3",
    "first stale restart",
    { staleFrames: 1, expiries: 1, recoveries: 1, restarts: 1, framesMissed: 1 },
  ],
  ["a clock that was set back", "6 3 200, 7 0 50", "first change", {}],
  [
    "a frame on the last instant, then a late one",
    "1 0 9, 1 1 9 2, 1 2 9 4.000001",
    "first repeat repeat",
    { expiries: 1, recoveries: 1 },
  ],
  ["counters that wrap", `${MAX} ${MAX} 100, ${MAX} 1 100, 1 0 200`, "first repeat change", {}],
])("a subscriber follows %s", (_, frames, news, counts) => {
  expect(follow(frames.split(", ").map((frame) => frame.split(" ").map(Number)))).toEqual([news, counts]);
});

test("whatever is lost, the states seen and missed add up, and no more frames are called missed than were", () => {
  const states = fc.array(fc.array(fc.boolean(), { minLength: 1, maxLength: 5 }), { minLength: 1, maxLength: 12 });
  fc.assert(
    fc.property(states, (arrives) => {
      const sent = arrives.flatMap((copies, state) =>
        copies.map((kept, sqNum) => ({ kept, frame: [state + 2, sqNum, state + 2] })),
      );
      const heard = [[1, 0, 1], ...sent.filter(({ kept }) => kept).map(({ frame }) => frame)];
      const [news, { statesMissed = 0, framesMissed = 0 }] = follow(heard);
      expect(news.split("change").length + statesMissed).toBe(heard.at(-1)[0]);
      expect(framesMissed).toBeLessThanOrEqual(sent.length + 1 - heard.length);
    }),
  );
});

test("a class is met by every transfer or not at all", () => {
  const summary = (expected, ...micros) => {
    const times = new TransferTimes();
    times.expect(expected);
    for (const time of micros) times.arrived(time);
    return times.summary();
  };
  expect(summary(2, 100, 3000)).toMatchObject({ class: "TT6", performanceClass: "P1" });
  expect(summary(2, 100, 3001)).toMatchObject({ class: "TT5", performanceClass: "P2", within: { TT6: 1, TT5: 2 } });
  expect([summary(2, 100).class, summary(1, 1_000_001).class, summary(0).class]).toEqual(["TT0", "TT0", null]);
});
