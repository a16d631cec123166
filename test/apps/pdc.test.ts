import fc from "fast-check";
import { expect, test } from "vitest";
import { pdcOptions } from "../../src/apps/pdc/options.js";
import { Pdc } from "../../src/apps/pdc/pdc.js";
import { DecodeError } from "../../src/kernel/errors.js";
import { encodeConfig3 } from "../../src/protocols/c37118/config3.js";
import { openFrame, timeOf } from "../../src/protocols/c37118/frame.js";
import { StreamDecoder } from "../../src/protocols/c37118/stream.js";
import { needs } from "../support/needs.js";
import { changes, pmuBench, START_SECONDS } from "../support/pmu.js";
import { mutated, passTshark, resealed, sampleFrames } from "../support/synchrophasor.js";

const START = START_SECONDS * 1e6;

/** Feeds arrivals to a PDC as a host would, waking it at each deadline, and decodes what it publishes. */
function concentrate(options, inputs, arrivals, end) {
  const published = [];
  const decoders = [];
  let now = 0;
  const pdc = new Pdc(pdcOptions.parse(options), inputs, (bytes, _, stream) => {
    decoders[stream] ??= new StreamDecoder();
    published.push({ at: now, bytes, stream, ...decoders[stream].decode(bytes) });
  });
  const runTo = (time) => {
    while (pdc.nextDeadline() < time) {
      now = pdc.nextDeadline();
      pdc.advanceTo(now);
    }
    now = time;
  };
  for (const { input, at, bytes } of arrivals.toSorted((a, b) => a.at - b.at)) {
    runTo(at);
    pdc.receive(input, bytes, at);
  }
  runTo(end);
  return { pdc, published, data: published.filter(({ type }) => type === "data"), result: pdc.result(end) };
}

/** A PMU's frames as they arrive. `delayMs(k)` gives frame k's delay, several for copies, or none for a loss. */
const arriving = (input, pmu, delayMs) => {
  let k = 0;
  return pmu.sent.flatMap(({ seconds, kind, bytes }) =>
    [kind === "config" ? -1 : delayMs(k++)]
      .flat()
      .map((ms) => ({ input, bytes, at: START + Math.round(seconds * 1e6 + ms * 1000) })),
  );
};
const pmus = (seconds, ...options) => options.map((own, index) => pmuBench({ rate: 10, ...own }, index).runTo(seconds));
const presence = ({ measurements }) => measurements.map(({ stat }) => (stat === 0x8000 ? "-" : "x")).join("");

needs({ programs: ["tshark", "text2pcap"], samples: ["c37118"] })(
  "two real PMUs with different time bases are aligned",
  () => {
    const arrivals = sampleFrames("C37.118_2PMUsInSync_TCP.pcap")
      .map((frame) => ({ ...frame, ...openFrame(frame.bytes) }))
      .filter(({ type }) => type !== "command")
      .map((frame) => ({ ...frame, input: +(frame.header.idCode !== 241) }));
    const end = arrivals.at(-1).at + 1e6;
    const { data, published, result } = concentrate({ mode: "relative", wait: "500ms" }, 2, arrivals, end);
    const bodies = [new Map(), new Map()];
    for (const { type, input, header, bytes } of arrivals)
      if (type === "data")
        bodies[input].set(
          Math.round(timeOf(header, [16_777_215, 1e6][input]) / 1000),
          bytes.toString("hex").slice(28, -4),
        );
    const shared = [...bodies[0].keys()].filter((ms) => bodies[1].has(ms));
    expect(shared).toHaveLength(1501);
    expect(
      data
        .filter((frame) => presence(frame) === "xx")
        .map(({ header, bytes }) => [timeOf(header, 1e6) / 1000, bytes.toString("hex").slice(28, -4)]),
    ).toEqual(shared.map((ms) => [ms, bodies[0].get(ms) + bodies[1].get(ms)]));
    expect(result.frames).toMatchObject({ onTime: 3002, late: 0, lost: 0 });
    const { shown } = passTshark(
      published.map(({ bytes }) => bytes),
      "idcode_stream_source",
      "idcode_data_source",
    );
    expect(shown("cfg2").at(-1)).toEqual(["65000", "241,61"]);
    // Their clocks are five days behind that of the capture.
    expect(concentrate({}, 2, arrivals, end).result).toMatchObject({
      dropped: { tooOld: 3002 },
      completeness: { frames: 0 },
    });
  },
);

test.each([
  ["absolute", [30, 150, 250, 350, 440], "xx xx x- x- xx"],
  ["relative", [30, 150, 260, 360, 440], "xx xx xx x- xx"],
])("the %s wait publishes a whole set at once, and the rest with filler at the deadline", (mode, times, sets) => {
  const [near, far] = pmus(0.5, {}, { format: "integer-polar" });
  const arrivals = [...arriving(0, near, () => 10), ...arriving(1, far, (k) => [30, 50, 60, [], [40, 45]][k])];
  const { data, result } = concentrate({ mode, wait: "50ms" }, 2, arrivals, START + 549_000);
  expect([data.map(({ at }) => (at - START) / 1000), data.map(presence).join(" ")]).toEqual([times, sets]);
  const late = +(mode === "absolute");
  expect(result).toMatchObject({
    frames: { expected: 10, onTime: 9 - late, late, lost: 1 },
    dropped: { duplicate: 1 },
    sets: { complete: 4 - late },
  });
});

test("the waits for 99 % and 99.9 % are the least that give so much", () => {
  const arrivals = pmus(20, { rate: 50 }, { rate: 50 }).flatMap((pmu, input) =>
    arriving(input, pmu, (k) => (input === 0 ? 0 : k === 5 ? [] : ((k * 7) % 1000) / 10)),
  );
  const resultAt = (waitMs) => concentrate({ wait: `${waitMs}ms` }, 2, arrivals, START + 20_079_999).result;
  const { waitFor, curve, frames } = resultAt(20);
  expect(frames.expected).toBe(2000);
  expect(waitFor).toEqual({ frames: { p99Ms: 98, p999Ms: 99.8 }, sets: { p99Ms: 99, p999Ms: 99.9 } });
  expect([98, 97.9].map((waitMs) => resultAt(waitMs).completeness.frames >= 0.99)).toEqual([true, false]);
  const { waitMs, ...shares } = curve[30];
  expect(resultAt(waitMs).completeness).toEqual(shares);
});

test("a faster input is thinned, and a slower one is not missed between its frames", () => {
  const arrivals = pmus(1, { rate: 30 }, { rate: 60 }, { rate: 10 }).flatMap((pmu, input) =>
    arriving(input, pmu, () => 5),
  );
  const { data, result } = concentrate({ wait: "20ms" }, 4, arrivals, START + 1e6);
  expect(data.map(presence).join(" ")).toBe("xxx xx- xx- ".repeat(10).trim());
  expect(result).toMatchObject({
    rate: 30,
    inputs: { silent: 1 },
    frames: { expected: 70, onTime: 70 },
    dropped: { betweenSlots: 30 },
  });
});

test("a clock too far ahead is dropped, and its frames count as lost", () => {
  const ahead = pmuBench({ rate: 10 }, 1).setClock(3e6).runTo(2);
  const { result } = concentrate(
    { wait: "50ms" },
    2,
    [...arriving(0, pmus(2, {})[0], () => 1), ...arriving(1, ahead, () => 2)],
    START + 2e6,
  );
  expect(result).toMatchObject({
    frames: { onTime: 20, lost: 20 },
    dropped: { early: 20 },
    waitFor: { frames: { p99Ms: null } },
  });
});

test.each(["absolute", "relative"])("with the %s wait, an outage of every input counts as loss", (mode) => {
  const arrivals = arriving(0, pmus(30, {})[0], (k) => (k >= 50 && k < 250 ? [] : 20));
  const { data, result } = concentrate({ mode, wait: "50ms" }, 1, arrivals, START + 30e6);
  expect([data.length, result.frames, result.timeJumps]).toEqual([
    300,
    { expected: 300, onTime: 100, late: 0, lost: 200 },
    0,
  ]);
});

test("a relative wait begins afresh when the timestamps leap by days", () => {
  const pmu = pmuBench({ rate: 10 })
    .setClock(-5 * 86_400e6)
    .runTo(1)
    .setClock(0)
    .runTo(2);
  const { data, result } = concentrate(
    { mode: "relative" },
    1,
    arriving(0, pmu, () => 1),
    START + 2.1e6,
  );
  expect([data.length, result.timeJumps, result.frames.lost]).toEqual([20, 1, 0]);
});

test("an input's new configuration reaches the output between the right two frames", () => {
  const changing = pmuBench({ rate: 10 }).apply("config-change", { phasors: 6, notice: "1s" }).runTo(2);
  const arrivals = [...arriving(0, changing, () => 0), ...arriving(1, pmus(2, {}, {})[1], () => 250)];
  const { published } = concentrate({ wait: "300ms" }, 2, arrivals, START + 2.25e6);
  expect(
    changes(
      published.map(
        ({ type, header, config }) => `${type} ${header.soc - START_SECONDS} ${config.pmus[0].phasors.length}`,
      ),
    ),
  ).toEqual(["cfg2 0 3", "data 0 3", "cfg2 1 6", "data 1 6"]);
});

test("the output is split where one CFG-2 cannot list every PMU, and a PMU that fits in none is refused", () => {
  const inputs = pmus(0.1, { pmusPerStream: 500 }, { pmusPerStream: 500 });
  const { data, pdc } = concentrate(
    { idCode: 9 },
    2,
    inputs.flatMap((pmu, input) => arriving(input, pmu, () => 1)),
    START + 5000,
  );
  expect(data.map(({ header, config }) => [header.idCode, config.pmus.length, config.pmus[0].idCode])).toEqual([
    [9, 727, 1],
    [10, 273, 728],
  ]);
  expect(new StreamDecoder().decode(pdc.output.answer("cfg2", 1, START)[0]).config).toEqual(data[1].config);
  const [pmu] = data[0].config.pmus;
  const [huge] = encodeConfig3(data[0].header, {
    ...data[0].config,
    pmus: [{ ...pmu, phasors: Array(4000).fill(pmu.phasors[0]) }],
  });
  expect(() => pdc.receive(0, huge, START + 5000)).toThrow("PMU 1 has more channels than one CFG-2");
});

test("whatever the delays, the output is in order and holds just the frames that are counted as on time", () => {
  const inputs = pmus(2, {}, {}, { rate: 20 });
  const delays = fc.array(fc.array(fc.integer({ min: 1, max: 400 }), { maxLength: 2 }), {
    minLength: 40,
    maxLength: 40,
  });
  fc.assert(
    fc.property(
      fc.constantFrom("absolute", "relative"),
      fc.nat(300),
      fc.tuple(delays, delays, delays),
      (mode, waitMs, delay) => {
        const arrivals = inputs.flatMap((pmu, input) => arriving(input, pmu, (k) => delay[input][k]));
        const { data, result } = concentrate({ mode, wait: `${waitMs}ms`, horizon: "500ms" }, 3, arrivals, START + 4e6);
        const times = data.map(({ header }) => timeOf(header, 1e6));
        expect(times).toEqual(times.map((_, i) => times[0] + i * 1e5));
        expect(data.map(presence).join("").replaceAll("-", "")).toHaveLength(result.frames.onTime);
        const dropped = Object.values(result.dropped).reduce((sum, count) => sum + count);
        expect(result.frames.onTime + result.frames.late + dropped).toBe(arrivals.length - 3);
      },
    ),
    { numRuns: 100 },
  );
});

test("mutated frames are used or counted, and never make the PDC run away", () => {
  const frames = pmus(0.3, {})[0].sent.map(({ bytes }) => bytes);
  let refused = 0;
  fc.assert(
    fc.property(
      fc.constantFrom("absolute", "relative"),
      fc.array(fc.oneof(mutated(frames).map(resealed), fc.constantFrom(...frames))),
      (mode, stream) => {
        const pdc = new Pdc(pdcOptions.parse({ mode, horizon: "100ms" }), 1, () => {});
        [frames[0], ...stream].forEach((bytes, i) => {
          try {
            pdc.receive(0, bytes, START + i * 1e5);
          } catch (error) {
            if (!(error instanceof DecodeError)) throw error;
            refused++;
          }
        });
        expect(pdc.result(START + 2e6).sets.published).toBeLessThan(200);
      },
    ),
    { numRuns: 300 },
  );
  expect(refused).toBeGreaterThan(100);
});
