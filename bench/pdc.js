// The client of the benchmark `pdc`. It does on each port what a PDC does, with none of gridwave's own code.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";

const RATE = 60;
const COMMAND = { dataOn: 2, sendConfig: 5 };
const TYPE = { data: 0, config: 3 };

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

const CRC_TABLE = Uint16Array.from({ length: 256 }, (_, byte) => {
  let value = byte << 8;
  for (let bit = 0; bit < 8; bit++) value = (value << 1) ^ (value & 0x8000 ? 0x1021 : 0);
  return value;
});

function crc(bytes, from, to) {
  let value = 0xffff;
  for (let at = from; at < to; at++) value = ((value << 8) & 0xffff) ^ CRC_TABLE[(value >> 8) ^ bytes[at]];
  return value;
}

function command(idCode, code) {
  const frame = Buffer.alloc(18);
  frame.writeUInt32BE(0xaa410012);
  frame.writeUInt16BE(idCode, 4);
  frame.writeUInt16BE(code, 14);
  frame.writeUInt16BE(crc(frame, 0, 16), 16);
  return frame;
}

/** Resolves, when the PMU closes, with how many good frames it sent and how many timestamps it skipped between them. */
async function follow(address, idCode) {
  const tally = { frames: 0, skipped: 0 };
  let [rest, lastSlot] = [undefined, undefined];
  const read = (length, buffer) => {
    const bytes = rest ? Buffer.concat([rest, buffer.subarray(0, length)]) : buffer;
    const end = rest ? bytes.length : length;
    let at = 0;
    for (let size = 0; at + 4 <= end; at += size) {
      size = bytes.readUInt16BE(at + 2);
      if (at + size > end) break;
      if (size < 16 || crc(bytes, at, at + size) !== 0) throw new Error(`stream ${idCode} has a bad frame`);
      const type = bytes[at + 1] >> 4;
      if (type === TYPE.config) socket.write(command(idCode, COMMAND.dataOn));
      if (type !== TYPE.data) continue;
      const slot = bytes.readUInt32BE(at + 6) * RATE + Math.round((bytes.readUIntBE(at + 11, 3) * RATE) / 1e6);
      tally.skipped += Math.abs(slot - (lastSlot ?? slot - 1) - 1);
      tally.frames++;
      lastSlot = slot;
    }
    rest = at < end ? Buffer.from(bytes.subarray(at, end)) : undefined;
  };
  const { hostname: host, port } = new URL(address);
  const socket = connect({ host, port, noDelay: true, onread: { buffer: Buffer.alloc(65_536), callback: read } });
  socket.write(command(idCode, COMMAND.sendConfig));
  await once(socket, "close");
  return tally;
}

async function endpointsIn(folder, run) {
  while (run.exitCode === null) {
    try {
      return JSON.parse(readFileSync(join(folder, "endpoints.json"), "utf8"));
    } catch {
      await setTimeout(20);
    }
  }
  throw new Error(`gridwave exited with ${run.exitCode} before it listened`);
}

export async function pdc() {
  const folder = mkdtempSync(join(tmpdir(), "gridwave-bench-"));
  try {
    const args = [here("../dist/cli.js"), "run", here("pdc.yaml"), "--json", "--out", folder];
    const run = spawn(process.execPath, args, { stdio: ["ignore", "pipe", "pipe"] });
    const ended = Promise.all([text(run.stdout), text(run.stderr), once(run, "close")]);
    const { devices } = await endpointsIn(folder, run);
    const tallies = await Promise.all(Object.values(devices).map((address, index) => follow(address, index + 1)));
    const [output, log, [status]] = await ended;
    if (status !== 0) throw new Error(`gridwave run pdc.yaml exited with ${status}:\n${log}`);
    const { fleets, host, pacingErrorMs } = JSON.parse(output);
    const { sent, pending, overdue, delivered } = fleets.pmus.up;
    const sum = (key) => tallies.reduce((total, tally) => total + tally[key], 0);
    const judged = sent - pending + overdue;
    const share = (100 * delivered) / judged;
    const row = (figure, value, unit, target = "", met = true) => ({ figure, value, unit, target, met });
    const none = (figure, value) => row(figure, value, "", "= 0", value === 0);
    return [
      row("pacing error p50", pacingErrorMs.p50, "ms"),
      row("pacing error p99", pacingErrorMs.p99, "ms", "≤ 2", pacingErrorMs.p99 <= 2),
      row("pacing error max", pacingErrorMs.max, "ms"),
      row(`frames delivered, of ${judged}`, share, "%", "≥ 99.9", share >= 99.9),
      none("PMUs that sent the client nothing", tallies.filter(({ frames }) => frames === 0).length),
      none("writes lost on the host", host.lost),
      none("frames delivered, and not read by the client", delivered - sum("frames")),
      none("timestamps skipped in what it read", sum("skipped")),
    ];
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
