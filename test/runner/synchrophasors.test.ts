import { createSocket } from "node:dgram";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { readJson, scratch } from "../support/files.js";
import { needs, sample } from "../support/needs.js";
import { command, countTypes, TYPE, tcpClient, udpClient, wholeCheck } from "../support/pdc-client.js";
import { gridwave, isListening, listen, until } from "../support/processes.js";
import { dissection, phasorsIn, sampleFrames } from "../support/synchrophasor.js";
import { startBed } from "../support/testbed.js";
import { capture, fields } from "../support/tshark.js";

const withTshark = needs({ programs: ["tshark", "text2pcap"] });
const withSamples = needs({ programs: ["tshark", "text2pcap"], samples: ["c37118"] });
const REQUESTS = ["send-header", "send-cfg1", "send-cfg2", "send-cfg3"];
const pmus = (options, rest = {}) => ({ fleets: { pmus: { device: "pmu", ...options } }, ...rest });
const plus = (...counts) => counts.reduce((sum, each) => sum.map((count, type) => count + each[type]));
const commands = (count) => Object.values(TYPE).map((type) => (type === TYPE.command ? count : 0));
const micros = (frame) => frame.readUInt32BE(6) * 1e6 + frame.readUIntBE(11, 3);

for (const [name, via, hasTarget, format] of [
  ["TCP commanded", "tcp", false, "float-polar"],
  ["UDP commanded", "udp", false, "integer-rectangular"],
  ["TCP commands with UDP data", "tcp", true, "integer-polar"],
  ["UDP commanded, to a set address", "udp", true, "float-rectangular"],
]) {
  withTshark(`${name}: tshark passes what the client read, and the capture`, async () => {
    const [target, pcap] = [await udpClient(), join(scratch(), "run.pcapng")];
    const options = { via, format, listen: 0, idCode: 7, analogs: 2, digitals: 1, pmusPerStream: 2 };
    const bed = await startBed(pmus({ ...options, to: hasTarget ? target.address : undefined }), { pcap });
    const address = bed.endpoints.devices["pmus-1"];
    const client = await (via === "tcp" ? tcpClient(address) : udpClient());
    const receiver = hasTarget ? target : client;
    for (const request of [...REQUESTS, "data-on"]) client.send(command(7, request), address);
    await receiver.hears("data", 5);
    client.send(command(7, "send-cfg2"), address);
    await client.hears("cfg2", 2);
    await receiver.hears("data", receiver.of("data").length + 2);
    const report = await bed.stop();
    const { delivered } = report.fleets.pmus.up;
    await receiver.hears("data", delivered);

    expect(address).toMatch(`${via}://127.0.0.1:`);
    expect(countTypes(client.frames)).toEqual([hasTarget ? 0 : delivered, 1, 1, 2, 0, 1]);
    expect(countTypes(target.frames)).toEqual(hasTarget ? [delivered, 0, 0, 1, 0, 0] : [0, 0, 0, 0, 0, 0]);
    expect(wholeCheck(capture(client.reads, via))).toEqual(countTypes(client.frames));
    if (hasTarget) expect(wholeCheck(capture(target.reads, "udp"))).toEqual(countTypes(target.frames));
    expect(wholeCheck(pcap)).toEqual(plus(countTypes(client.frames), countTypes(target.frames), commands(6)));
    expect([report.warnings, report.host.lost, report.fleets.pmus.counters.commands]).toEqual([[], 0, 6]);
  });
}

withSamples("spontaneous UDP replays a real capture under fresh timestamps, and tshark passes it", async () => {
  const [target, pcap] = [await udpClient(), join(scratch(), "run.pcapng")];
  const replay = sample("c37118/C37.118_1PMU_TCP.pcap");
  const began = Date.now();
  const bed = await startBed(pmus({ to: target.address, replay }), { pcap });
  await target.hears("data", 10);
  const { delivered } = (await bed.stop()).fleets.pmus.up;
  await target.hears("data", delivered);
  const read = capture(target.reads, "udp");
  expect([wholeCheck(read), wholeCheck(pcap)]).toEqual([countTypes(target.frames), countTypes(target.frames)]);
  const magnitudes = (file) =>
    phasorsIn(dissection(file))
      .slice(0, 20)
      .map(([magnitude]) => magnitude);
  // A recording is held in polar form as float32, whose step is 1/128 at 100 kV.
  const recorded = magnitudes(replay);
  expect(magnitudes(read).map((volts, n) => Math.abs(volts - recorded[n]) <= 1 / 128)).toEqual(Array(20).fill(true));
  expect(micros(target.of("data")[0]) / 1000).toBeGreaterThan(began);
});

withSamples("a real PDC's command bytes get the right replies, a byte at a time or all at once", async () => {
  const sent = sampleFrames("C37.118_1PMU_TCP.pcap")
    .map(({ bytes }) => bytes)
    .filter((frame) => frame[1] >> 4 === TYPE.command);
  expect(sent.map((frame) => frame.readUInt16BE(14))).toEqual([5, 2, 1]);
  const idCode = sent[0].readUInt16BE(4);
  const bed = await startBed(pmus({ listen: 0, idCode }));
  const downlink = async () => (await bed.report()).fleets.pmus.down.delivered;
  const byByte = async (client, bytes) => {
    // Each byte has reached the PMU before the next is sent, so no two can share a read.
    for (const byte of bytes) {
      const before = await downlink();
      client.send(Buffer.of(byte));
      while ((await downlink()) === before);
    }
  };
  for (const send of [byByte, (client, bytes) => client.send(bytes)]) {
    const client = await tcpClient(bed.endpoints.devices["pmus-1"]);
    await send(client, Buffer.concat(sent.slice(0, 2)));
    await client.hears("data", 5);
    await send(client, sent[2]);
    client.send(command(idCode, "send-header"));
    await client.hears("header");
    // Another client's frames show that time has passed.
    const witness = await tcpClient(bed.endpoints.devices["pmus-1"]);
    witness.send(command(idCode, "data-on"));
    await witness.hears("data", 5);
    expect(client.frames.map((frame) => frame[1] >> 4).join("")).toMatch(/^30{5,}1$/);
    expect(new Set(client.frames.map((frame) => frame.readUInt16BE(4)))).toEqual(new Set([idCode]));
    expect(wholeCheck(capture(client.reads, "tcp"))).toEqual(countTypes(client.frames));
  }
  const burst = await tcpClient(bed.endpoints.devices["pmus-1"]);
  burst.socket.end(Buffer.concat(sent));
  expect([await burst.closed, countTypes(burst.frames)]).toEqual(["end", [0, 0, 0, 1, 0, 0]]);
});

test("a minute at 60 frames/s over LTE gives a client exactly 3,600 timestamps, all on the grid", async () => {
  const bed = await startBed(pmus({ listen: 0, rate: 60 }, { cells: { a: { radio: "lte", radius: "500m" } } }), {
    speed: 30,
  });
  const client = await tcpClient(bed.endpoints.devices["pmus-1"]);
  client.send(command(1, "data-on"));
  await client.hears("data", 3700);
  const stamps = client.of("data").map(micros);
  const from = Math.ceil(stamps[0] / 1e6) * 1e6;
  expect(stamps.filter((stamp) => stamp >= from && stamp < from + 60e6)).toEqual(
    Array.from({ length: 3600 }, (_, frame) => from + Math.round((frame * 1e6) / 60)),
  );
  // The command came down through the cell, after two backhaul delays and a half of the handshake.
  expect((await bed.stop()).fleets.pmus.down.latencyMs.min).toBeGreaterThan(20);
});

test("bad commands are dropped and counted, the connection lives on, and the run replays", async () => {
  const out = join(scratch(), "run");
  const bed = await startBed(pmus({ listen: 0, count: 2 }), { out, record: true });
  expect(readJson(out, "endpoints.json").devices).toEqual(bed.endpoints.devices);
  const client = await tcpClient(bed.endpoints.devices["pmus-2"]);
  const spoilt = command(2, "data-on").fill(0, 17);
  client.send(Buffer.concat([spoilt, command(1, "data-on"), command(2, 0x0100), command(2, "send-cfg2")]));
  await client.hears("cfg2");
  expect(client.frames).toHaveLength(1);
  client.send(command(2, "data-on"));
  await client.hears("data", 3);
  const { fleets, digest } = await bed.stop();
  expect(fleets.pmus.counters).toMatchObject({
    commands: 2,
    commandsMalformed: 1,
    commandsMisaddressed: 1,
    commandsUnsupported: 1,
  });
  const { stdout } = await gridwave(scratch(), "simulate", "--replay", out, "--json").exited;
  expect(JSON.parse(stdout)).toMatchObject({
    digest,
    replay: { matches: true },
    fleets: { pmus: { counters: fleets.pmus.counters } },
  });
});

test("whenDown resets or refuses a PMU's clients, on TCP and UDP, and they can come back", async () => {
  const fleet = { device: "pmu", listen: 0, bootWithin: "1ms" };
  const bed = await startBed({
    fleets: { tcp: { ...fleet, whenDown: "reset" }, udp: { ...fleet, via: "udp", whenDown: "refuse" } },
  });
  const { "tcp-1": tcp, "udp-1": udp } = bed.endpoints.devices;
  const port = Number(new URL(tcp).port);
  const first = await tcpClient(tcp);
  // With frames still unread, Node would show the reset as a plain end.
  first.send(command(1, "send-cfg2"));
  await first.hears("cfg2");
  await bed.apply({ do: "power-off" });
  expect(await first.closed).toBe("ECONNRESET");

  const probe = createSocket("udp4");
  onTestFinished(() => void probe.close());
  const heard = new Set();
  probe.on("error", ({ code }) => heard.add(code)).on("message", () => heard.add("reply"));
  await new Promise((resolve) => probe.connect(Number(new URL(udp).port), "127.0.0.1", resolve));
  const probed = (what) => until(() => probe.send(command(1, "send-cfg2")) ?? heard.has(what));
  await probed("ECONNREFUSED");
  await bed.apply({ do: "power-on" });
  await probed("reply");

  await bed.apply({ do: "link-down", fleet: "tcp", whenDown: "refuse" });
  await until(async () => !(await isListening(port)));
  await bed.apply({ do: "link-up" });
  await until(() => isListening(port));
  const second = await tcpClient(tcp);
  second.send(command(1, "data-on"));
  await second.hears("data");
  await expect(bed.apply({ do: "add", fleet: "tcp", count: 1 })).rejects.toThrow("opens all its ports at the start");
});

test("a run that no client came to says so", async () => {
  const bed = await startBed(pmus({ listen: 0 }, { duration: "10ms" }));
  expect((await bed.finished).warnings).toEqual([expect.stringContaining("no client reached the ports of fleet pmus")]);
});

test("a taken port is exit 3 and names its key, and inventory and simulate say what becomes of listen", async () => {
  const port = await listen(createServer());
  const folder = scratch({ "s.json": pmus({ listen: port, count: 2 }, { duration: "1s" }) });
  const [run, inventory, simulation] = await Promise.all(
    [["run"], ["inventory", "--json"], ["simulate", "--json", "--out", "sim"]].map(
      ([verb, ...flags]) => gridwave(folder, verb, "s.json", ...flags).exited,
    ),
  );
  expect([run.code, run.stderr]).toEqual([3, expect.stringContaining(`port ${port} (fleets.pmus.listen) is taken`)]);
  expect(JSON.parse(inventory.stdout).map(({ listens }) => listens)).toEqual(
    [port, port + 1].map((each) => `tcp://127.0.0.1:${each}`),
  );
  const { warnings, headEnd, fleets } = JSON.parse(simulation.stdout);
  expect(warnings).toEqual([expect.stringContaining("it ignores `listen` (pmus)")]);
  expect([headEnd.received.pmus > 90, headEnd.received.pmus]).toEqual([true, fleets.pmus.up.delivered]);
});

withTshark(
  "the built-in PDC serves its own stream on TCP and UDP, to a client that came before the first set",
  async () => {
    const target = await udpClient();
    const pdc = { listen: 0, to: target.address, idCode: 900, wait: "30s" };
    const bed = await startBed(pmus({ via: "udp", count: 3 }, { headEnd: { pdc } }), { paused: true });
    const client = await tcpClient(bed.endpoints.pdc);
    client.send(Buffer.concat([command(900, "send-cfg2"), command(5, "data-on")]));
    await until(async () => (await bed.report()).headEnd.pdc.output.commandsMisaddressed);
    await bed.start();
    await client.hears("cfg2");
    for (const request of [...REQUESTS, "data-on"]) client.send(command(900, request));
    await client.hears("data", 10);
    const { headEnd } = await bed.stop();
    await client.closed;
    await target.hears("data", headEnd.pdc.sets.published);

    const read = capture(client.reads, "tcp");
    expect(wholeCheck(read)).toEqual([client.of("data").length, 1, 1, 2, 0, 1]);
    expect(wholeCheck(capture(target.reads, "udp"))).toEqual(countTypes(target.frames));
    expect(fields(read, "synphasor.frtype == 0", "synphasor.data.status").join().split(",")).toEqual(
      Array(3 * client.of("data").length).fill("0x0000"),
    );
    expect(headEnd.pdc).toMatchObject({
      inputs: { total: 3, silent: 0 },
      frames: { late: 0, lost: 0 },
      output: { clients: 1, commands: 5 },
    });
  },
);
