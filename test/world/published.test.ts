import { expect, test } from "vitest";
import { simulate } from "../../src/index.js";
import { mean } from "../support/engine.js";

/** The mean of each figure over ten seeds. */
async function overTenSeeds(scenario, figuresOf) {
  const runs = [];
  for (let seed = 1; seed <= 10; seed++) runs.push(figuresOf(await simulate({ ...scenario, seed })));
  const means = Object.fromEntries(Object.keys(runs[0]).map((name) => [name, mean(runs.map((run) => run[name]))]));
  if (process.env.SHOW_FIGURES)
    console.log(JSON.stringify(means, (_, value) => (value.toFixed ? Number(value.toFixed(3)) : value)));
  return means;
}

function expectWithin(measured, published, tolerance) {
  expect(Math.abs(measured - published), `measured ${measured}, published ${published}`).toBeLessThanOrEqual(tolerance);
}

// 3GPP TR 37.868, Table 6.4.1.1: collision %, success %, transmissions, delay in ms. Then the tolerance of each.
test.each([
  [1, "uniform", 5000, [0.01, 100, 1.43, 25.6], [0.02, 0.1, 0.03, 0.05 * 25.6]],
  [2, "uniform", 10_000, [0.03, 100, 1.45, 26.05], [0.02, 0.1, 0.03, 0.05 * 26.05]],
  [3, "uniform", 30_000, [0.22, 100, 1.5, 27.35], [0.02, 0.1, 0.03, 0.05 * 27.35]],
  [4, "beta", 5000, [0.45, 100, 1.56, 29.06], [0.2 * 0.45, 0.1, 0.06, 0.08 * 29.06]],
  [5, "beta", 10_000, [1.98, 100, 1.77, 34.65], [0.2 * 1.98, 0.1, 0.06, 0.08 * 34.65]],
  [6, "beta", 30_000, [47.76, 29.5, 3.49, 76.81], [4, 2.5, 0.3, 0.15 * 76.81]],
])("TR37868-%i: %s arrivals of %i devices", async (_, kind, count, published, tolerances) => {
  const seconds = kind === "uniform" ? 60 : 10;
  const scenario = {
    duration: `${seconds + 2}s`,
    cells: { macro: { radio: "lte", preset: "tr37868" } },
    fleets: { alarms: { device: "sensor", count, via: "udp", size: "20B", arrivals: { kind, over: `${seconds}s` } } },
  };
  const measured = await overTenSeeds(
    scenario,
    ({
      cells: {
        macro: { access },
      },
      fleets: {
        alarms: { up },
      },
    }) => {
      expect([access.started, up.delivered, up.dropped["access-failed"] ?? 0]).toEqual([
        count,
        access.succeeded,
        access.failed,
      ]);
      return {
        // Out of all 54 preambles in all 200 slots a second of the arrival period, used or not.
        collision: (100 * access.collidedOpportunities) / (54 * 200 * seconds),
        success: (100 * access.succeeded) / count,
        transmissions: access.meanAttempts,
        delay: access.delayMs.mean,
      };
    },
  );
  for (const [index, value] of Object.values(measured).entries())
    expectWithin(value, published[index], tolerances[index]);
});

// Khan (2014), Table 3.6. The thesis does not give the grants' phases, which matter until they fill every frame.
test.each([
  [10, 16.92, 6],
  [20, 18.92, 6],
  [30, 21.92, 6],
  [40, 23.42, 2, 11.52],
  [50, 22.4, 2, 11.24],
])("KHAN-3.6a: %i PMUs on UGS", async (count, publishedMean, tolerance, publishedSd?) => {
  const scenario = {
    duration: "4s",
    cells: { cell: { radio: "wimax", preset: "khan-ami" } },
    fleets: { pmus: { device: "pmu", count, rate: 25, via: "udp" } },
  };
  const measured = await overTenSeeds(
    scenario,
    ({
      fleets: {
        pmus: { up },
      },
    }) => {
      expect([up.delivered, up.latencyMs.max < 40]).toEqual([100 * count, true]);
      return { mean: up.latencyMs.mean, sd: up.latencyMs.sd, max: up.latencyMs.max };
    },
  );
  expectWithin(measured.mean, publishedMean, tolerance);
  if (publishedSd) expectWithin(measured.sd, publishedSd, 1);
});

test("WiMAX contention collapses past one request in e frames, as in Khan's Figure 3.3", async () => {
  const run = async (every) => {
    const fleets = { ami: { device: "sensor", count: 12_000, via: "udp", arrivals: { kind: "poisson", every } } };
    return simulate({ duration: "2m", cells: { cell: { radio: "wimax", preset: "khan-ami" } }, fleets });
  };
  const [calm, collapsed] = [await run("5m"), await run("1m")];
  expect([calm.fleets.ami.up.latencyMs.mean < 100, calm.warnings]).toEqual([true, []]);
  expect(collapsed.fleets.ami.up.delivered / collapsed.fleets.ami.up.sent).toBeLessThan(0.4);
  expect(collapsed.warnings).toEqual([expect.stringMatching(/cannot carry its load.*27\d % of its random-access/)]);
});
