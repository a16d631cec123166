import { budgetBeyondPdcMs, dataRateOf, gainOf, pdcPacketBytes } from "../../planning/concentration.js";
import {
  below,
  between,
  derived,
  difference,
  EXACT,
  falling,
  formula,
  type Lab,
  named,
  near,
  type Quantity,
  rising,
  type Source,
  satisfies,
  study,
  type Written,
  within,
  withinPercent,
} from "../kit.js";
import { KHAN } from "./khan.js";

const CELL = { radio: "wimax", preset: "khan-ami", grants: { phase: "random" } };
const KHAN_PMU_BYTES = 48;
const HAND_OVER_MS = 4.83;

/** The meters stop before the run does, so that the packets which wait longest are not left out of the mean. */
function metering(lab: Lab, minutes: number, forward: Written) {
  const seconds = minutes * (lab.quick ? 30 : 60);
  const {
    fleets,
    cells,
    gateways = {},
  } = lab.simulate({
    duration: `${seconds + 6}s`,
    events: [{ at: `${seconds}s`, do: "power-off", fleet: "meters" }],
    cells: { cell: { ...CELL, packing: true } },
    gateways: { poles: { devices: 60, local: { preset: "khan-wlan" }, delay: `${HAND_OVER_MS}ms`, forward } },
    fleets: {
      meters: {
        device: "sensor",
        count: 12_000,
        gateway: "poles",
        via: "udp",
        arrivals: "poisson",
        every: `${minutes}m`,
      },
    },
  });
  const { stagesMs, latencyMs } = named(fleets, "meters").up;
  const { local = 0, forwarding = 0, aggregation = 0 } = stagesMs;
  const { grants, access } = named(cells, "cell");
  return {
    wlanMs: local,
    handOverMs: forwarding,
    aggregationMs: aggregation,
    wimaxMs: (latencyMs.mean ?? 0) - local - forwarding,
    totalMs: latencyMs.mean,
    accessMs: access.delayMs.mean,
    mapPercent: 100 * (grants?.mapShare ?? 0),
    polls: grants?.polls ?? null,
    mostHeld: named(gateways, "poles").queue.mostHeld,
  };
}

const SEEDS = { full: 3, quick: 1 };
/** One seed's mean wait for a poll strays by about 1 %, which is half of what Table 6.1 is held to. */
const TABLE_SEEDS = { full: 3, quick: 3 };
const polled = (minutes: number, seconds: number, seeds = SEEDS) =>
  study(seeds, (lab) => metering(lab, minutes, { by: "poll", every: `${seconds}s` }));
const byInterval = [1, 2, 3, 4, 5].map((minutes) => polled(minutes, 1, TABLE_SEEDS));
const byPoll = [...byInterval.slice(0, 1), polled(1, 3), polled(1, 5)];
const byCount = [1, 4, 8, 16].map((packets) =>
  study(SEEDS, (lab) => metering(lab, 1, { by: "count", packets, within: "1h" })),
);

/** In floats, these make a frame of 48 bytes. */
const PMU = { device: "pmu", gateway: "substations", rate: 25, phasors: 2, analogs: 1, digitals: 1 };

function synchrophasors(lab: Lab, pdcs: number, each: number, scheme: string, grantMs = 40, phase = "random") {
  const { fleets, gateways = {} } = lab.simulate({
    duration: "400ms",
    cells: { cell: { ...CELL, grants: { phase } } },
    gateways: {
      substations: {
        devices: each,
        local: { preset: "khan-wlan", access: { scheme } },
        delay: `${HAND_OVER_MS}ms`,
        pdc: { framing: "concatenate" },
      },
    },
    fleets: { pmus: { ...PMU, count: pdcs * each, grant: { every: `${grantMs}ms` } } },
  });
  const { latencyMs, dropped } = named(fleets, "pmus").up;
  const { local, aggregationMs } = named(gateways, "substations");
  const gatheredMs = local.delayMs.max ?? 0;
  return {
    meanMs: latencyMs.mean,
    maxMs: latencyMs.max,
    wlanMaxMs: gatheredMs,
    spreadMs: aggregationMs.max,
    onwardMeanMs: (latencyMs.mean ?? 0) - gatheredMs,
    onwardMinMs: (latencyMs.min ?? 0) - gatheredMs,
    onwardMaxMs: (latencyMs.max ?? 0) - gatheredMs,
    lost: Object.values(dropped).reduce((sum, count) => sum + count, 0),
  };
}

const PHASES = { full: 30, quick: 10 };
const byPdcs = [2, 4, 6, 8, 10].map((pdcs) => study(PHASES, (lab) => synchrophasors(lab, pdcs, 10, "pcf")));
const laidOut = [2, 4, 6, 8, 10].map((pdcs) =>
  study({ full: 2, quick: 1 }, (lab) => synchrophasors(lab, pdcs, 10, "pcf", 40, "spread")),
);
const bySize = (scheme: string) =>
  [10, 20, 40].map((each) => study(SEEDS, (lab) => synchrophasors(lab, 1, each, scheme)));
const [pcf, dcf] = [bySize("pcf"), bySize("dcf")];
const byGrant = [10, 20, 40].map((ms) => study({ full: 20, quick: 8 }, (lab) => synchrophasors(lab, 4, 10, "pcf", ms)));

const all = <Name extends string>(studies: readonly { figure(name: Name): Quantity }[], name: Name): Quantity[] =>
  studies.map((each) => each.figure(name));

const AMI = "200 gateways of 60 meters on the `khan-ami` cell; 100 B at exponential gaps; DCF";
const PMUS =
  "Gateways of ten PMUs at 25 frames/s, with PCF and a local PDC that concatenates; a standing grant each 40 ms; the hand-over of Table 6.1, which is the frame in this table's least delay";

export const khanGateways: Source = {
  ...KHAN,
  topic: "WLAN gateways on WiMAX",
  rows: [
    {
      id: "KHAN-6.S3.3",
      citation: "6.3.3",
      grade: "A",
      setUp: "Ten frames of 48 B behind a 16 B header, 25 times a second, in QPSK 1/2.",
      checks: [
        near(
          "packet, B",
          formula(() => pdcPacketBytes(10, KHAN_PMU_BYTES)),
          534,
          EXACT,
        ),
        near(
          "symbols",
          formula(() => 8 * pdcPacketBytes(10, KHAN_PMU_BYTES)),
          4272,
          EXACT,
        ),
        near(
          "rate, bit/s",
          formula(() => dataRateOf(pdcPacketBytes(10, KHAN_PMU_BYTES), 25)),
          106_800,
          EXACT,
        ),
      ],
    },
    {
      id: "KHAN-6.E3",
      citation: "Equation 6.3",
      grade: "A",
      setUp: "A bound of 100 ms, less the longest that a local PDC waits at 25 frames/s.",
      checks: [
        near(
          "left for WiMAX, ms",
          formula(() => budgetBeyondPdcMs(100, 25)),
          60,
          EXACT,
        ),
      ],
    },
    {
      id: "KHAN-6.F11",
      citation: "Equation 6.2 and Figure 6.11",
      grade: "A",
      setUp:
        "The bytes that concatenation saves, for 1, 2, 5, 10, 20 and 50 PMUs. The thesis gives the formula and a plot.",
      labels: ["ours"],
      checks: [
        near(
          "gain",
          [1, 2, 5, 10, 20, 50].map((pmus) => formula(() => gainOf(pmus, KHAN_PMU_BYTES))),
          [-0.186, 0.1279, 0.3163, 0.3791, 0.4105, 0.4293],
          within(0.0001),
        ),
      ],
    },
    {
      id: "KHAN-6.1a",
      citation: "Table 6.1",
      grade: "B",
      setUp: `${AMI}; a poll each second. Gaps of 1 to 5 minutes.`,
      checks: [
        near("WiMAX delay at 1 min, ms", all(byInterval, "wimaxMs").slice(0, 1), 531.16, withinPercent(5)),
        near(
          "at 2 to 5 min, ms",
          all(byInterval, "wimaxMs").slice(1),
          [514.27, 510.13, 510.21, 510.27],
          withinPercent(2),
        ),
      ],
    },
    {
      id: "KHAN-6.1b",
      citation: "Table 6.1",
      grade: "C",
      setUp: "The same. The hand-over is an input, so this shows only that the ledger counts it.",
      labels: ["calibrated"],
      checks: [near("hand-over, ms", all(byInterval, "handOverMs"), [4.83, 4.84, 4.82, 4.83, 4.83], within(0.5))],
    },
    {
      id: "KHAN-6.1c",
      citation: "Table 6.1",
      grade: "C",
      setUp: "The same. The thesis gives no rate or measuring points.",
      checks: [
        satisfies(
          "WLAN delay, ms",
          all(byInterval, "wlanMs"),
          [0.68, 0.68, 0.64, 0.64, 0.65],
          "under 1, and within 10 % of each other",
          (...delays) => Math.max(...delays) < Math.min(1, 1.1 * Math.min(...delays)),
        ),
      ],
    },
    {
      id: "KHAN-6.2a",
      citation: "Table 6.2",
      grade: "B",
      setUp: `${PMUS}. 2, 4, 6, 8 and 10 gateways, whose grants are spread over the cycle.`,
      checks: [
        between(
          "least delay from the PDC on, ms",
          all(laidOut, "onwardMinMs"),
          [5, 46],
          [9.02, 14.02, 9.02, 9.02, 14.02],
        ),
        between("greatest, ms", all(laidOut, "onwardMaxMs"), [5, 46], [39.03, 39.02, 34.02, 44.02, 44.07]),
        near("frames lost", all(laidOut, "lost"), [0, 0, 0, 0, 0], EXACT),
      ],
    },
    {
      id: "KHAN-6.2b",
      citation: "Table 6.2",
      grade: "C",
      setUp: "The same, with grants at random phases. Each published mean is that of one set of phases.",
      checks: [
        between(
          "mean delay from the PDC on, ms",
          all(byPdcs, "onwardMeanMs"),
          [21, 30],
          [24.02, 26.52, 21.52, 26.52, 28.54],
        ),
      ],
    },
    {
      id: "KHAN-6.3",
      citation: "Table 6.3",
      grade: "B",
      setUp: "The same, from the PMU. The table is Table 6.2 and 1.02 ms.",
      labels: ["calibrated"],
      checks: [
        near(
          "added by the WLAN, ms",
          byPdcs.map((each) => difference(each.figure("meanMs"), each.figure("onwardMeanMs"))),
          [1.02, 1.02, 1.02, 1.02, 1.01],
          within(0.3),
        ),
        below("greatest delay, ms", all(byPdcs, "maxMs"), 100, [40.04, 40.04, 35.04, 45.04, 45.08]),
      ],
    },
    {
      id: "KHAN-6.S3.3q",
      citation: "6.3.3",
      grade: "C",
      setUp: "Ten PMUs on PCF. The thesis gives no rate, and 54 Mbit/s was chosen by this figure.",
      labels: ["calibrated"],
      checks: [near("first to last arrival at the PDC, ms", all(pcf, "spreadMs").slice(0, 1), 0.87, withinPercent(15))],
    },
    {
      id: "KHAN-6.F7",
      citation: "Figures 6.7 and 6.8",
      grade: "C",
      setUp: `${AMI}; gaps of 1 minute. Polls each 1, 3 and 5 s.`,
      checks: [
        falling("MAPs' share of the downlink, %", all(byPoll, "mapPercent")),
        falling("polls, each of which costs a header", all(byPoll, "polls")),
        rising("longest queue, packets", all(byPoll, "mostHeld")),
        rising("delay, ms", all(byPoll, "totalMs")),
      ],
    },
    {
      id: "KHAN-6.F9",
      citation: "Figure 6.9",
      grade: "C",
      setUp: `${AMI}; gaps of 1 minute. One request for 1, 4, 8 and 16 packets. With 1 the channel is overloaded, and packets wait behind the request before them.`,
      checks: [
        falling("access delay, ms", all(byCount, "accessMs")),
        rising("wait for aggregation from 4 on, ms", all(byCount, "aggregationMs").slice(1)),
        satisfies(
          "total delay, ms",
          all(byCount, "totalMs"),
          "U-shaped",
          "less at 4 than at either end",
          (one, four, _, sixteen) => four < Math.min(one, sixteen),
        ),
      ],
    },
    {
      id: "KHAN-6.F14",
      citation: "Figure 6.14",
      grade: "C",
      setUp: "One WLAN of 10, 20 and 40 PMUs that all report at once.",
      checks: [
        rising("greatest delay with PCF, ms", all(pcf, "wlanMaxMs")),
        rising("with DCF, ms", all(dcf, "wlanMaxMs")),
        rising(
          "added by each PMU with PCF and with DCF, ms",
          [pcf, dcf].map((sweep) => derived(all(sweep, "wlanMaxMs"), (ten, _, forty) => (forty - ten) / 30)),
          "steeper with DCF",
        ),
      ],
    },
    {
      id: "KHAN-6.F15",
      citation: "Figure 6.15",
      grade: "C",
      setUp: "Four such gateways, with a standing grant each 10, 20 and 40 ms.",
      checks: [rising("mean delay, ms", all(byGrant, "meanMs"))],
    },
  ],
};
