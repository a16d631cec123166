import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { integerBytes } from "../../src/protocols/goose/data.js";
import { decodeGoose } from "../../src/protocols/goose/frame.js";
import { GooseSubscriber } from "../../src/protocols/goose/subscriber.js";
import { needs, sample } from "../support/needs.js";
import { fields } from "../support/tshark.js";

/** The packets of a classic pcap file, found by the lengths that tshark gives. */
function packetsIn(name) {
  const file = readFileSync(sample(name));
  let offset = 24;
  return fields(sample(name), "frame", "frame.cap_len").map(([length]) => {
    offset += 16 + Number(length);
    return file.subarray(offset - Number(length), offset);
  });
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

test("a subscriber sees an event whose first copies were lost, and a restart, but no old frame", () => {
  const subscriber = new GooseSubscriber();
  const frames = [
    [5, 9, 100],
    [5, 10, 100],
    [5, 10, 100],
    [6, 3, 200],
    [5, 11, 100],
    [1, 0, 300],
  ];
  expect(frames.map(([stNum, sqNum, at]) => subscriber.judge({ stNum, sqNum, t: { at } }, "relay"))).toEqual([
    "change",
    "repeat",
    "stale",
    "change",
    "stale",
    "change",
  ]);
});
