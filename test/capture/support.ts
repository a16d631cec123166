import { generate } from "mqtt-packet";
import { Sender } from "ws";
import { recordsOf } from "../../src/capture/describe/records.js";
import { messagesInChunks } from "../../src/capture/messages.js";
import { encodeConfig } from "../../src/protocols/c37118/config.js";
import { encodeData } from "../../src/protocols/c37118/data.js";
import { upgradeRequest } from "../../src/protocols/websocket/handshake.js";

export const START = Date.parse("2026-01-15T17:00:00Z") * 1000;

export const fleet = (name, via, protocol, more = {}) => ({
  name,
  ids: { pattern: `${name}-{n}`, count: 2 },
  via,
  protocol,
  isProxy: false,
  hasSecrets: false,
  ...more,
});

export const header = { version: 1, idCode: 7, soc: START / 1e6, timeQuality: 0, fracSec: 20_000 };
const pmu = {
  station: "North",
  idCode: 7,
  format: { polar: true, floatPhasors: true, floatAnalogs: true, floatFrequency: true },
  phasors: ["VA", "VB", "VC"].map((name) => ({ name, kind: "voltage", scale: 0 })),
  analogs: [],
  digitals: [],
  nominalHertz: 50,
  changeCount: 0,
};
export const config = { timeBase: 1_000_000, rate: 50, pmus: [pmu] };
const phasors = [0, -2, 2].map((radians) => ({ magnitude: 230, radians }));

export const CONFIG = encodeConfig(header, config);
export const dataFrame = (index) =>
  encodeData({ ...header, fracSec: index }, config, [
    { stat: 0, phasors, hertz: 50.25, hertzPerSecond: 0, analogs: [], digitals: [] },
  ]);
export const DATA = dataFrame(20_000);

// goID R1, stNum 1, sqNum 0, at 2024-01-01 00:00:00.5: true, a closed breaker, good quality and 50.0.
const PDU =
  "6156800e52314c442f4c4c4e3024474f2467810207d0820b52314c442f4c4c4e302464830252318408659200808000000a" +
  "8501018601008701008801018901008a0104ab1383010184020680840303000087050842480000";
export const GOOSE = Buffer.from(`010ccd01000102000000000188b80001006000000000${PDU}`, "hex");
export const ROUTABLE = Buffer.from(
  `0140a117800a0000007300000007000200000000000000000001000000005e810000010058${PDU}`,
  "hex",
);

/** All that a file's bytes, or their chunks, give. */
export function read(bytes) {
  const warnings = [];
  const warn = (warning) => warnings.push(warning);
  const chunks = [bytes].flat().map((chunk) => Buffer.from(chunk));
  const messages = [...messagesInChunks(chunks, "test", warn)];
  return {
    messages,
    hex: hexOf(messages.map((message) => message.bytes)),
    records: [...recordsOf(messages, warn)],
    warnings,
  };
}

export const hexOf = (frames) => frames.map((frame) => frame.toString("hex"));

export const cut = (bytes, size) =>
  Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
    bytes.subarray(index * size, (index + 1) * size),
  );

export const connect = (options = {}) => generate({ cmd: "connect", clientId: "a", ...options });
export const publish = (payload, qos = 0, protocolVersion = 4, properties = undefined) =>
  generate({ cmd: "publish", topic: "t/a", payload, qos, messageId: 1, properties }, { protocolVersion });
export const wsFrame = (data, options) =>
  Buffer.concat(Sender.frame(data, { fin: true, opcode: 2, readOnly: true, ...options }));
export const UPGRADE = upgradeRequest({ host: "h", path: "/a", key: "dGhlIHNhbXBsZSBub25jZQ==" });
