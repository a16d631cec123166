import { encodeConfig } from "../../src/protocols/c37118/config.js";
import { encodeData } from "../../src/protocols/c37118/data.js";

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

const header = { version: 1, idCode: 7, soc: START / 1e6, timeQuality: 0, fracSec: 20_000 };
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
const config = { timeBase: 1_000_000, rate: 50, pmus: [pmu] };
const phasors = [0, -2, 2].map((radians) => ({ magnitude: 230, radians }));

export const CONFIG = encodeConfig(header, config);
export const DATA = encodeData(header, config, [
  { stat: 0, phasors, hertz: 50.25, hertzPerSecond: 0, analogs: [], digitals: [] },
]);

// goID R1, stNum 1, sqNum 0, at 2024-01-01 00:00:00.5: true, a closed breaker, good quality and 50.0.
const PDU =
  "6156800e52314c442f4c4c4e3024474f2467810207d0820b52314c442f4c4c4e302464830252318408659200808000000a" +
  "8501018601008701008801018901008a0104ab1383010184020680840303000087050842480000";
export const GOOSE = Buffer.from(`010ccd01000102000000000188b80001006000000000${PDU}`, "hex");
export const ROUTABLE = Buffer.from(
  `0140a117800a0000007300000007000200000000000000000001000000005e810000010058${PDU}`,
  "hex",
);
