import { createSocket } from "node:dgram";
import { once } from "node:events";
import { connect } from "node:net";
import { expect, onTestFinished } from "vitest";
import { encodeCommand } from "../../src/protocols/c37118/command.js";
import { until } from "./processes.js";
import { faults, fields } from "./tshark.js";

export const TYPE = { data: 0, header: 1, cfg1: 2, cfg2: 3, command: 4, cfg3: 5 };

export const command = (idCode, name) =>
  encodeCommand({ version: 1, idCode, soc: 0, timeQuality: 0, fracSec: 0 }, name);

/** Keeps each read, and cuts frames by FRAMESIZE alone. */
function reader() {
  let rest = Buffer.alloc(0);
  const heard = {
    reads: [],
    frames: [],
    of: (type) => heard.frames.filter((frame) => frame[1] >> 4 === TYPE[type]),
    hears: (type, count = 1) => until(() => heard.of(type).length >= count),
    take(bytes) {
      heard.reads.push(bytes);
      rest = Buffer.concat([rest, bytes]);
      while (rest.length >= 4 && rest.length >= rest.readUInt16BE(2)) {
        heard.frames.push(rest.subarray(0, rest.readUInt16BE(2)));
        rest = rest.subarray(rest.readUInt16BE(2));
      }
    },
  };
  return heard;
}

export async function tcpClient(address) {
  const heard = reader();
  const socket = connect({ host: "127.0.0.1", port: Number(new URL(address).port), noDelay: true });
  onTestFinished(() => void socket.destroy());
  await once(socket.on("data", heard.take), "connect");
  const closed = new Promise((resolve) =>
    socket.on("error", ({ code }) => resolve(code)).on("end", () => resolve("end")),
  );
  return Object.assign(heard, { socket, closed, send: (bytes) => socket.write(bytes) });
}

export async function udpClient() {
  const heard = reader();
  const socket = createSocket("udp4").on("message", heard.take);
  onTestFinished(() => void socket.close());
  await once(socket.bind(0, "127.0.0.1"), "listening");
  const send = (bytes, address) => socket.send(bytes, Number(new URL(address).port), "127.0.0.1");
  return Object.assign(heard, { send, address: `udp://127.0.0.1:${socket.address().port}` });
}

export const countTypes = (frames) =>
  Object.values(TYPE).map((type) => frames.filter((frame) => frame[1] >> 4 === type).length);

/** No fault, every CRC good, and every data frame read by a configuration. Returns how many of each type tshark saw. */
export function wholeCheck(file) {
  expect(faults(file)).toBe("");
  const rows = fields(file, "synphasor", "synphasor.frtype", "synphasor.checksum.status", "synphasor.data.conf_frame");
  const [types, checksums, configs] = [0, 1, 2].map((column) =>
    rows.flatMap((row) => row[column].split(",")).filter(Boolean),
  );
  const counts = Object.values(TYPE).map((type) => types.filter((shown) => Number(shown) === type).length);
  expect(checksums).toEqual(types.map(() => "1"));
  expect(configs).toHaveLength(counts[TYPE.data]);
  return counts;
}
