import type { EpochMicros } from "../../kernel/time.js";
import { ByteReader, ByteWriter } from "../bytes.js";
import { type Data, readData, TAG } from "./axdr.js";
import { DATE_TIME_BYTES, readDateTime } from "./date-time.js";

// IEC 62056-5-3: the xDLMS services that need no association, or a pre-established one.

export const APDU_TAG = { notification: 0x0f, getRequest: 0xc0, getResponse: 0xc4 } as const;
/** The plain form of get, with no blocks and no list. */
export const NORMAL = 1;
export const OBJECT_UNDEFINED = 4;
export const OBIS_BYTES = 6;

/** An OBIS code as one number. */
export type Obis = number;

export const obis = (a: number, b: number, c: number, d: number, e: number): Obis =>
  Buffer.of(a, b, c, d, e, 255).readUIntBE(0, OBIS_BYTES);

export const readObis = (reader: ByteReader): Obis => reader.u16() * 2 ** 32 + reader.u32();

export const writeObis = (writer: ByteWriter, code: Obis): ByteWriter =>
  writer.u16(Math.floor(code / 2 ** 32)).u32(code >>> 0);

export interface Attribute {
  classId: number;
  code: Obis;
  attribute: number;
}

export type Apdu =
  | { type: "notification"; invokeId: number; time: EpochMicros | undefined; body: Data }
  | ({ type: "get-request"; invokeId: number } & Attribute)
  | { type: "get-response"; invokeId: number; result: { data: Data } | { error: number } };

export function encodeGetRequest(invokeId: number, { classId, code, attribute }: Attribute): Buffer {
  const writer = new ByteWriter().u8(APDU_TAG.getRequest).u8(NORMAL).u8(invokeId).u16(classId);
  return writeObis(writer, code).u8(attribute).u8(0).take();
}

/** What stands between a notification's tag and its body. */
export function readNotificationHead(reader: ByteReader): { invokeId: number; time: EpochMicros | undefined } {
  const invokeId = reader.u32();
  let length = reader.u8();
  // Kaifa's meters put a type tag before the time's length.
  if (length === TAG.octets) length = reader.u8();
  if (length !== 0 && length !== DATE_TIME_BYTES) reader.fail(`has a time of ${length} bytes`);
  return { invokeId, time: length === 0 ? undefined : readDateTime(reader) };
}

function readNotification(reader: ByteReader): Apdu {
  const head = readNotificationHead(reader);
  const body = readData(reader);
  if (Array.isArray(body)) {
    // Kamstrup's meters pad with nulls that their count leaves out, so the count ends before the list does.
    while (reader.remaining > 0 && body.includes(null)) body.push(readData(reader, 1));
  }
  return { type: "notification", ...head, body };
}

function readApdu(reader: ByteReader): Apdu {
  const tag = reader.u8();
  if (tag === APDU_TAG.notification) return readNotification(reader);
  if ((tag !== APDU_TAG.getRequest && tag !== APDU_TAG.getResponse) || reader.u8() !== NORMAL) {
    reader.fail(`with tag 0x${tag.toString(16)} is neither a data-notification nor a plain get`);
  }
  const invokeId = reader.u8();
  if (tag === APDU_TAG.getResponse) {
    return {
      type: "get-response",
      invokeId,
      result: reader.u8() === 0 ? { data: readData(reader) } : { error: reader.u8() },
    };
  }
  const [classId, code, attribute] = [reader.u16(), readObis(reader), reader.u8()];
  if (reader.u8() !== 0) reader.fail("asks for selective access, which is not supported");
  return { type: "get-request", invokeId, classId, code, attribute };
}

export function decodeApdu(bytes: Buffer): Apdu {
  const reader = new ByteReader(bytes, "DLMS APDU");
  const apdu = readApdu(reader);
  reader.expectEnd();
  return apdu;
}
