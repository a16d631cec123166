import { DAY, type EpochMicros, MILLISECOND, MINUTE } from "../../kernel/time.js";
import type { TimeZone } from "../../kernel/time-zone.js";
import type { ByteReader, ByteWriter } from "../bytes.js";

// IEC 62056-6-2, 4.6.1: the fields are local time, and UTC = local + deviation.

export const DATE_TIME_BYTES = 12;
const UNSPECIFIED = 0xff;
const UNSPECIFIED_DEVIATION = -0x8000;
const DAYLIGHT_SAVING = 0x80;
/** Standard time lasts longer than this everywhere, so a step of this size either way from summer finds it. */
const THIRD_OF_A_YEAR = 122 * DAY;

export function writeDateTime(writer: ByteWriter, time: EpochMicros, zone: TimeZone): ByteWriter {
  const offset = zone.offsetAt(time);
  const isSummer = offset > Math.min(zone.offsetAt(time - THIRD_OF_A_YEAR), zone.offsetAt(time + THIRD_OF_A_YEAR));
  const local = new Date(Math.floor((time + offset) / MILLISECOND));
  writer.u16(local.getUTCFullYear()).u8(local.getUTCMonth() + 1);
  writer.u8(local.getUTCDate()).u8(local.getUTCDay() || 7);
  writer.u8(local.getUTCHours()).u8(local.getUTCMinutes()).u8(local.getUTCSeconds());
  writer.u8(Math.floor(local.getUTCMilliseconds() / 10));
  return writer.u16(-offset / MINUTE).u8(isSummer ? DAYLIGHT_SAVING : 0);
}

/** Undefined unless the bytes name one instant. Without a deviation, the time is taken as UTC. */
export function readDateTime(reader: ByteReader): EpochMicros | undefined {
  const { buffer } = reader;
  const start = reader.skip(DATE_TIME_BYTES);
  const at = (offset: number): number => buffer[start + offset] as number;
  const year = buffer.readUInt16BE(start);
  const month = at(2);
  const day = at(3);
  const hour = at(5);
  const minute = at(6);
  const second = at(7) === UNSPECIFIED ? 0 : at(7);
  const hundredths = at(8) === UNSPECIFIED ? 0 : at(8);
  const isDate = year >= 1900 && year <= 2200 && month >= 1 && month <= 12 && day >= 1 && day <= 31;
  if (!isDate || hour > 23 || minute > 59 || second > 59 || hundredths > 99) return undefined;
  const deviation = buffer.readInt16BE(start + 9);
  const local = Date.UTC(year, month - 1, day, hour, minute, second, 10 * hundredths) * MILLISECOND;
  return local + (deviation === UNSPECIFIED_DEVIATION ? 0 : deviation * MINUTE);
}
