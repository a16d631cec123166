import { expect, test } from "vitest";
import { decodeConfig, encodeConfig } from "../../src/protocols/c37118/config.js";
import { decodeData, encodeData } from "../../src/protocols/c37118/data.js";
import { crc, openFrame, timeOf } from "../../src/protocols/c37118/frame.js";
import { hexFile } from "../support/files.js";
import { needs, sample } from "../support/needs.js";
import { fields } from "../support/tshark.js";

test("the CRC has the standard's check values", () => {
  expect(["123456789", "ABCD"].map((text) => crc(Buffer.from(text)))).toEqual([0x29b1, 0xbffa]);
});

needs({ samples: ["c37118"] })("the standard's own example decodes to its stated values", () => {
  const config = decodeConfig(openFrame(hexFile(sample("c37118/annex-d-cfg2.hex"))).body);
  const { header, body } = openFrame(hexFile(sample("c37118/annex-d-data.hex")));
  const [measurement] = decodeData(body, config);
  expect(config).toMatchObject({ rate: 30, pmus: [{ station: "Station A", idCode: 7734, nominalHertz: 60 }] });
  expect(timeOf(header, config.timeBase)).toBe(Date.parse("2006-06-06T08:00:00Z") * 1000 + 16_817);
  expect(measurement).toMatchObject({ hertz: 62.5, analogs: [100, 1000, 10_000], digitals: [0x3c12] });
  expect(measurement.phasors[0].magnitude).toBeCloseTo(133_987, 0);
  expect(measurement.phasors[3].magnitude).toBeCloseTo(499.87, 1);
  expect(encodeData(header, config, [measurement])).toEqual(hexFile(sample("c37118/annex-d-data.hex")));
});

needs({ samples: ["c37118"] })("configurations of one and two PMUs encode back to the same bytes", () => {
  for (const bytes of ["annex-d-cfg2", "cfg2-two-pmus"].map((name) => hexFile(sample(`c37118/${name}.hex`)))) {
    const { header, body } = openFrame(bytes);
    expect(encodeConfig(header, decodeConfig(body))).toEqual(bytes);
  }
});

needs({ programs: ["tshark"], samples: ["c37118"] })(
  "a real PMU's frames decode, and encode back to the same bytes",
  () => {
    const frames = fields(sample("c37118/C37.118_1PMU_UDP.pcap"), "synphasor", "udp.payload").map(([hex]) =>
      Buffer.from(hex, "hex"),
    );
    const config = decodeConfig(frames.map(openFrame).find(({ type }) => type === "cfg2").body);
    const data = frames.filter((frame) => openFrame(frame).type === "data");
    const [first] = decodeData(openFrame(data[0]).body, config)[0].phasors;
    expect([data.length, first.magnitude.toFixed(3), ((first.radians * 180) / Math.PI).toFixed(3)]).toEqual([
      356,
      "100.078",
      "-89.802",
    ]);
    for (const frame of data) {
      const { header, body } = openFrame(frame);
      expect(encodeData(header, config, decodeData(body, config))).toEqual(frame);
    }
  },
);
