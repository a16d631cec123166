import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { simulate } from "../../dist/src/index.js";
import { readJson, scratch } from "../support/files.js";
import { needs } from "../support/needs.js";
import { udpClient } from "../support/pdc-client.js";
import { gridwave, ROOT, until } from "../support/processes.js";
import { startBed } from "../support/testbed.js";
import { capture, faults, fields } from "../support/tshark.js";

const KEY = "a1b2c3d4e5f60718293a4b5c6d7e8f90";
const signed = { device: "relay", count: 2, via: "udp", framing: "routable", key: KEY, heartbeat: "50ms" };

needs({ programs: ["tshark", "text2pcap"] })(
  "signed R-GOOSE passes tshark, its key is kept nowhere, and the run replays",
  async () => {
    const [target, folder] = [await udpClient(), scratch()];
    const [out, pcap] = [join(folder, "run"), join(folder, "run.pcapng")];
    const bed = await startBed(
      { fleets: { relays: { ...signed, to: target.address } } },
      { out, pcap, record: true, control: 0 },
    );
    await bed.apply({ do: "trip" });
    await until(() => target.reads.length >= 12);
    const replies = await Promise.all(
      ["ready", "report", "devices/relays-1"].map(async (route) =>
        (await fetch(`${bed.endpoints.control}/api/${route}`)).text(),
      ),
    );
    const report = await bed.stop();
    const { delivered } = report.fleets.relays.up;
    await until(() => target.reads.length >= delivered);
    for (const file of [pcap, capture(target.reads, "udp")]) {
      const rows = fields(file, "rgoose.spdu_id", "rgoose.version", "goose.stNum");
      expect([faults(file), rows.length, rows.at(-1)]).toEqual(["", delivered, ["0x0002", "2"]]);
    }
    const files = readdirSync(out).map((name) => readFileSync(join(out, name), "latin1"));
    expect([...replies, ...files].filter((text) => text.includes(KEY))).toEqual([]);
    expect(readJson(out, "scenario.json").fleets.relays.key).toMatch(/^\$\{GRIDWAVE_RELAYS_KEY\}$/);
    const { stdout } = await gridwave(folder, "simulate", "--replay", out, "--json").exited;
    expect(JSON.parse(stdout)).toMatchObject({
      replay: { matches: true },
      fleets: { relays: { details: report.fleets.relays.details } },
    });
  },
);

test("the live head-end checks the key, and sums up what it heard", async () => {
  const bed = await startBed({ fleets: { relays: signed } });
  await until(async () => (await bed.report()).headEnd.received.relays >= 8);
  await bed.apply({ do: "trip", devices: ["relays-1"] });
  await until(async () => (await bed.report()).headEnd.details.relays.transfer.expected === 1);
  expect((await bed.stop()).headEnd).toMatchObject({
    undecodable: 0,
    details: { relays: { subscriptions: { total: 2 } } },
  });
});

test("the example's relays come from its SCL file, and the closing table has their class", async () => {
  const folder = scratch();
  const { code, stdout } = await gridwave(
    folder,
    "simulate",
    join(ROOT, "examples/substation/substation.yaml"),
    "--out",
    "run",
  ).exited;
  expect([code, stdout]).toEqual([
    0,
    expect.stringMatching(/bay +relays +2 of 2 .* 3 of 3 .*TT4 \(P3\)\nbay +head-end/),
  ]);
  const { bay } = readJson(folder, "run/scenario.json").fleets;
  expect([bay.scl, bay.count, bay.substation]).toEqual([join(ROOT, "examples/substation/bay.scd"), 2, undefined]);
});

test("a simulation's summaries are the same with a folder as without, and see what expired at the end", async () => {
  const scenario = {
    duration: "10s",
    cells: { a: { radio: "ideal", backhaul: { delay: "30ms" } } },
    fleets: {
      relays: { device: "relay", count: 2, via: "udp" },
      pmus: { device: "pmu", count: 2, rate: 10, via: "udp" },
    },
    headEnd: { pdc: { wait: "50ms" } },
    events: [
      { at: "4s", do: "power-off", devices: ["relays-1"] },
      { at: "2s", do: "bad-crc", devices: ["pmus-1"], for: "1s" },
    ],
  };
  const { headEnd } = await simulate(scenario);
  expect((await simulate(scenario, { out: join(scratch(), "run") })).headEnd).toEqual(headEnd);
  expect(headEnd.details.relays).toMatchObject({ counters: { expiries: 1 }, subscriptions: { total: 2, live: 1 } });
  expect(headEnd.pdc).toMatchObject({ frames: { expected: 200, late: 0, lost: 10 }, sets: { complete: 90 } });
});
