import { isoMicros } from "../../kernel/time.js";
import { ByteReader } from "../../protocols/bytes.js";
import { APDU_TAG, decodeApdu, NORMAL, OBIS_BYTES, readNotificationHead } from "../../protocols/dlms/apdu.js";
import type { Data } from "../../protocols/dlms/axdr.js";
import { DATE_TIME_BYTES, readDateTime } from "../../protocols/dlms/date-time.js";
import { apduName } from "../dlms-signatures.js";
import type { Description } from "./description.js";

/** IEC 62056-6-2's units, as far as electricity meters use them. Others are shown by number. */
const UNITS: Record<number, string> = {
  7: "s",
  27: "W",
  28: "VA",
  29: "var",
  30: "Wh",
  31: "VAh",
  32: "varh",
  33: "A",
  35: "V",
  44: "Hz",
};
/** In a plain get-request: the flag that a range or a list of columns follows. */
const SELECTIVE_ACCESS_OFFSET = 12;
const DEVIATION_OFFSET = 9;
const NO_DEVIATION = 0x8000;

const isObis = (data: Data | undefined): data is Buffer =>
  Buffer.isBuffer(data) && data.length === OBIS_BYTES && data[5] === 255;
const obisText = ([a, b, c, d, e, f]: Buffer): string => `${a}-${b}:${c}.${d}.${e}${f === 255 ? "" : `*${f}`}`;

/** A time that does not give its distance from UTC is the meter's local time, and gets no Z. */
function timeText(bytes: Buffer): string | undefined {
  const time = bytes.length === DATE_TIME_BYTES ? readDateTime(new ByteReader(bytes, "DLMS time")) : undefined;
  if (time === undefined) return undefined;
  return bytes.readUInt16BE(DEVIATION_OFFSET) === NO_DEVIATION ? isoMicros(time).replace("Z", "") : isoMicros(time);
}

const plain = (data: Data): unknown =>
  Array.isArray(data) ? data.map(plain) : Buffer.isBuffer(data) ? (timeText(data) ?? data.toString("hex")) : data;

/** Behind an OBIS code, octets hold text as often as bytes. */
const interpreted = (data: Data): unknown =>
  Buffer.isBuffer(data) && data.every((byte) => byte >= 0x20 && byte < 0x7f) ? data.toString("latin1") : plain(data);

function describeValue(code: Buffer, value: Data, scalerAndUnit: Data | undefined): object {
  const [scaler, unit] = Array.isArray(scalerAndUnit) ? scalerAndUnit : [];
  if (typeof value !== "number" || typeof scaler !== "number" || typeof unit !== "number") {
    return { obis: obisText(code), value: interpreted(value) };
  }
  // Dividing keeps 2301 tenths at 230.1.
  const scaled = scaler < 0 ? value / 10 ** -scaler : value * 10 ** scaler;
  return { obis: obisText(code), value: scaled, unit: UNITS[unit] ?? unit };
}

/** The values that stand behind an OBIS code, in structures of their own or in one flat list. */
function valuesIn(data: Data): object[] {
  if (!Array.isArray(data)) return [];
  const values: object[] = [];
  for (let index = 0; index < data.length; index++) {
    const [item, value] = [data[index] as Data, data[index + 1]];
    if (isObis(item) && value !== undefined) values.push(describeValue(item, value, data[++index + 1]));
    else for (const inner of valuesIn(item)) values.push(inner);
  }
  return values;
}

function isSupported(bytes: Buffer): boolean {
  const [tag, choice] = bytes;
  if (tag === APDU_TAG.getRequest) return choice === NORMAL && !bytes[SELECTIVE_ACCESS_OFFSET];
  return tag === APDU_TAG.notification || (tag === APDU_TAG.getResponse && choice === NORMAL);
}

export const dlmsType = (bytes: Buffer): string => apduName(bytes[0]) ?? "unknown";

/** Throws a DecodeError. */
export function describeDlms(bytes: Buffer): Description {
  const type = dlmsType(bytes);
  if (!isSupported(bytes)) return { type, note: "only data-notifications and plain gets are decoded" };
  const apdu = decodeApdu(bytes);
  const { invokeId } = apdu;
  switch (apdu.type) {
    case "notification": {
      const head = new ByteReader(bytes, "DLMS notification", 1);
      const hasTime = readNotificationHead(head).time !== undefined;
      const time = hasTime ? timeText(bytes.subarray(head.offset - DATE_TIME_BYTES, head.offset)) : undefined;
      return { type, invokeId, time, values: valuesIn(apdu.body), data: plain(apdu.body) };
    }
    case "get-request": {
      const code = Buffer.alloc(OBIS_BYTES);
      code.writeUIntBE(apdu.code, 0, OBIS_BYTES);
      return { type, invokeId, classId: apdu.classId, obis: obisText(code), attribute: apdu.attribute };
    }
    case "get-response":
      return {
        type,
        invokeId,
        ...("data" in apdu.result ? { data: plain(apdu.result.data) } : { accessResult: apdu.result.error }),
      };
  }
}
