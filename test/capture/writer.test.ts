import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { generate } from "mqtt-packet";
import { expect, onTestFinished, test, vi } from "vitest";
import { Sender } from "ws";
import { CaptureWriter } from "../../src/capture/capture-writer.js";
import { InputError } from "../../src/kernel/errors.js";
import { wrap } from "../../src/protocols/dlms/wrapper.js";
import { upgradeRequest, upgradeResponse } from "../../src/protocols/websocket/handshake.js";
import { scratch } from "../support/files.js";
import { needs } from "../support/needs.js";
import { fields, tshark } from "../support/tshark.js";
import { CONFIG, DATA, fleet, GOOSE, ROUTABLE, START } from "./support.js";

const disk = vi.hoisted(() => ({ freeBytes: Number.POSITIVE_INFINITY }));
vi.mock("node:fs", async (original) => {
  const fs = await original();
  const writeSync = (descriptor, buffer, offset, length) => {
    if (disk.freeBytes === 0) throw Object.assign(new Error("no space left on device"), { code: "ENOSPC" });
    const written = fs.writeSync(descriptor, buffer, offset, Math.min(length, disk.freeBytes));
    disk.freeBytes -= written;
    return written;
  };
  return { ...fs, writeSync };
});

const withTshark = needs({ programs: ["tshark"] });
const of = (fleet, device = 0, serial = 1) => ({ fleet, device, serial });
const connect = (options = {}) => generate({ cmd: "connect", clientId: "a", ...options });
const publish = (payload, qos = 0, protocolVersion = 4, properties = undefined) =>
  generate({ cmd: "publish", topic: "t/a", payload, qos, messageId: 1, properties }, { protocolVersion });
const wsFrame = (data, options) =>
  Buffer.concat(Sender.frame(data, { fin: true, opcode: 2, readOnly: true, ...options }));
const UPGRADE = upgradeRequest({ host: "h", path: "/a", key: "dGhlIHNhbXBsZSBub25jZQ==" });

function open(...fleets) {
  const file = join(scratch(), "out.pcapng");
  return { file, tap: new CaptureWriter(file, fleets, START) };
}

const CHECKS = ["ip", "tcp", "udp"].flatMap((layer) => ["-o", `${layer}.check_checksum:TRUE`]);
const FLAWED =
  "_ws.malformed || tcp.analysis.flags || tcp.len > 1460 || ip.len > 1500 || " +
  "ip.checksum.status !== 1 || tcp.checksum.status !== 1 || udp.checksum.status !== 1 || " +
  "synphasor.checksum.status !== 1 || synphasor.data.unknown";
const flaws = (file) => tshark(file, ...CHECKS, "-Y", FLAWED);

withTshark("MQTT 3.1.1, 5 and a session with no CONNECT are dissected, and what they carry is repeated bare", () => {
  const { file, tap } = open(fleet("pmus", "mqtt", "c37118"), fleet("relays", "mqtt", "goose"));
  tap.control(1, of(0), "up", "open");
  tap.data(2, of(0), "up", connect());
  tap.data(3, of(0), "down", generate({ cmd: "connack", returnCode: 0 }));
  tap.data(4, of(0), "up", Buffer.concat([publish(CONFIG, 1), publish(DATA)]));
  tap.control(5, of(0, 1), "up", "open");
  tap.data(6, of(0, 1), "up", connect({ protocolVersion: 5 }));
  tap.data(7, of(0, 1), "up", publish(CONFIG, 2, 5, { contentType: "x" }));
  // One buffer, used again for each byte.
  const byte = Buffer.alloc(1);
  for (const value of publish(DATA, 0, 5)) tap.data(8, of(0, 1), "up", byte.fill(value));
  tap.data(1_000_009, of(1, 0, 0), "up", publish(GOOSE));
  const { packets, warnings } = tap.close();

  expect(warnings).toEqual([]);
  expect(flaws(file)).toBe("");
  expect(fields(file, "frame", "frame.number")).toHaveLength(packets);
  expect(fields(file, "mqtt", "mqtt.msgtype").join(" ")).toBe("1 2 3,3 1 3 3 3");
  expect(
    fields(file, "synphasor.data.conf_frame || goose", "frame.interface_id", "ip.src", "frame.time_epoch"),
  ).toEqual([
    ["1", "10.1.0.1", "1768496400.000004000"],
    ["1", "10.1.0.2", "1768496400.000008000"],
    ["1", "", "1768496401.000009000"],
  ]);
});

withTshark("a WebSocket is dissected behind its upgrade, fragments and all", () => {
  const { file, tap } = open(fleet("pmus", "ws", "c37118"));
  tap.control(0, of(0), "up", "open");
  tap.data(1, of(0), "up", UPGRADE);
  tap.data(2, of(0), "down", upgradeResponse(UPGRADE.toString()));
  tap.data(3, of(0), "up", wsFrame(CONFIG.subarray(0, 9), { mask: true, fin: false }));
  tap.data(3, of(0), "up", wsFrame(CONFIG.subarray(9), { mask: true, opcode: 0 }));
  tap.data(4, of(0), "up", wsFrame(DATA, { mask: true }));
  tap.close();
  expect(flaws(file)).toBe("");
  expect(fields(file, "websocket", "tcp.dstport", "websocket.opcode").join(" ")).toBe("80,2 80,0 80,2");
  expect(fields(file, "synphasor.data.conf_frame", "frame.interface_id")).toEqual([["1"]]);
});

withTshark("each protocol is on its own port, whichever side dials, and each device has its id", () => {
  const { file, tap } = open(
    fleet("served", "tcp", "c37118"),
    fleet("pmus", "udp", "c37118"),
    fleet("meters", "udp", "dlms", { ids: { list: ["ABC1"] } }),
    fleet("relays", "udp", "goose"),
  );
  const reading = wrap({ source: 1, destination: 102, apdu: Buffer.of(0x0f, 0, 0, 0, 1, 0, 0) });
  tap.control(0, of(0), "down", "open");
  tap.data(1, of(0), "up", CONFIG);
  tap.datagram(2, of(1, 69_999), "up", CONFIG);
  tap.datagram(3, of(2, 0), "down", reading);
  tap.datagram(3, of(2, 1), "up", reading);
  tap.datagram(4, of(3), "up", GOOSE);
  tap.datagram(5, of(3), "up", ROUTABLE);
  tap.close();
  expect(flaws(file)).toBe("");
  const columns = ["ip.src_host", "ip.dst_host", "tcp.srcport", "udp.port", "synphasor.frtype", "goose.goID"];
  const rows = tshark(file, "-Nn", "-Y", "!tcp.len == 0", "-Tfields", ...columns.map((name) => `-e${name}`));
  expect(
    rows
      .trim()
      .split("\n")
      .map((row) => row.trim().split(/\s+/).join(" ")),
  ).toEqual([
    "served-1 head-end 4712 0x0003",
    "pmus-70000 head-end 49153,4713 0x0003",
    "head-end ABC1 4059,49153",
    "meters-2 head-end 49153,4059",
    "R1",
    "relays-1 head-end 49153,102 R1",
  ]);
});

withTshark("a proxy keeps its target's port unless it speaks MQTT or HTTP, and a refusal is a SYN and a reset", () => {
  const { file, tap } = open(fleet("bench", "tcp", "opaque", { isProxy: true, port: 7001 }));
  for (const serial of [1, 2, 3, 4, 5]) tap.control(0, of(0, 0, serial), "up", "open");
  tap.data(1, of(0, 0, 1), "up", connect());
  tap.data(2, of(0, 0, 2), "up", UPGRADE);
  tap.data(3, of(0, 0, 3), "down", Buffer.from("hello"));
  tap.control(4, of(0, 0, 4), "down", "reset");
  expect(tap.close().warnings).toEqual([expect.stringContaining("the proxy bench, which may include passwords")]);
  expect(flaws(file)).toBe("");
  expect(fields(file, "tcp.flags == 2", "tcp.dstport").join(" ")).toBe("1883 80 7001 7001 7001");
  expect(fields(file, "tcp.stream == 3", "tcp.flags").join(" ")).toBe("0x0002 0x0014");
});

withTshark("any order of events gives faultless TCP that carries the same bytes, and datagrams of any size", () => {
  const bytes = fc.oneof(fc.integer({ min: 1, max: 3 }), fc.integer({ min: 1, max: 3000 }), fc.constant(65_507));
  const step = fc.tuple(fc.nat(39), fc.constantFrom("up", "down"), fc.nat(19), bytes);
  const { file, tap } = open(fleet("any", "tcp", "opaque"));
  const ended = new Set();
  const sent = { tcp: [], udp: [] };
  fc.sample(step, 600).forEach(([index, direction, choice, size], at) => {
    const stream = of(0, index % 4, index);
    const payload = Buffer.alloc(size, `${at} `);
    if (choice < 2) {
      tap.datagram(at, stream, direction, payload);
      sent.udp.push(payload.toString("hex"));
    } else if (choice < 5) {
      if (![...ended].some((key) => key.startsWith(`${index} `))) tap.control(at, stream, direction, "open");
    } else if (choice < 7) {
      tap.control(at, stream, direction, choice === 5 ? "end" : "reset");
      ended.add(`${index} ${direction}`);
    } else if (!ended.has(`${index} ${direction}`)) {
      tap.data(at, stream, direction, payload);
      sent.tcp.push(payload.toString("hex"));
    }
  });
  tap.close();
  expect(flaws(file)).toBe("");
  const rows = fields(file, "tcp.len > 0 || udp", "tcp.payload", "udp.payload");
  expect(rows.map(([tcp]) => tcp).join("") === sent.tcp.join("")).toBe(true);
  expect(rows.flatMap(([, udp]) => udp || []).join() === sent.udp.join()).toBe(true);
});

withTshark("a secret is flagged only where one was written", () => {
  const secret = { hasSecrets: true };
  const { file, tap } = open(
    fleet("warm", "mqtt", "dlms", secret),
    fleet("cold", "mqtt", "dlms", secret),
    fleet("evs", "ws", "ocpp", secret),
    fleet("open", "mqtt", "dlms"),
  );
  tap.data(0, of(0, 0, 0), "up", publish("x"));
  for (const device of [0, 1])
    tap.data(1, of(1, device), "up", connect({ username: "u", password: Buffer.from("hunter2") }));
  tap.data(2, of(2), "up", UPGRADE);
  tap.data(3, of(3), "up", connect());
  const { warnings } = tap.close();
  expect(warnings).toEqual([expect.stringMatching(/fleet cold.*CONNECT/), expect.stringMatching(/fleet evs.*upgrade/)]);
  expect(fields(file, "frame.comment", "mqtt.passwd", "frame.comment")).toEqual([
    ["hunter2", expect.stringContaining("fleet cold")],
    ["", expect.stringContaining("fleet evs")],
  ]);
  expect(statSync(file).mode & 0o777).toBe(0o600);
});

withTshark("a flushed file is readable, and a full disk ends it on a whole packet", () => {
  const { file, tap } = open(fleet("pmus", "udp", "c37118"));
  tap.datagram(0, of(0), "up", CONFIG);
  tap.flush();
  expect(fields(file, "synphasor", "frame.number")).toEqual([["1"]]);
  onTestFinished(() => {
    disk.freeBytes = Number.POSITIVE_INFINITY;
  });
  // A data frame's block has 128 bytes.
  disk.freeBytes = 10 * 128 + 50;
  for (let at = 0; at < 20_000; at++) tap.datagram(at, of(0), "up", DATA);
  expect(tap.close()).toEqual({ packets: 11, warnings: [expect.stringMatching(/the disk is full.*first 11 packets/)] });
  expect(fields(file, "synphasor", "frame.number")).toHaveLength(11);
});

test("a file that exists or cannot be made is refused, with the fix", () => {
  const folder = scratch({ "old.pcap": "precious" });
  const create = (name) => () => new CaptureWriter(join(folder, name), [], START);
  expect(create("old.pcap")).toThrow(InputError);
  expect(create("old.pcap")).toThrow(/exists already.*another name/);
  expect(create("none/new.pcap")).toThrow(/there is no folder/);
  expect(readFileSync(join(folder, "old.pcap"), "utf8")).toBe("precious");
});
