import { tryDecoding } from "../kernel/errors.js";
import { ByteReader } from "../protocols/bytes.js";
import { decodeApdu } from "../protocols/dlms/apdu.js";

// IEC 62056-5-3: enough of each APDU's outline to tell it from other bytes, and to name it.

export const WRAPPER_BYTES = 8;
export const MAX_APDU_BYTES = 0xffff;

type Outline = (reader: ByteReader) => boolean;

const fillsTheRest: Outline = (reader) => reader.length() === reader.remaining;
const hasChoice: Outline = (reader) => {
  const choice = reader.u8();
  return choice >= 1 && choice <= 6 && reader.remaining >= 2;
};
/** A time is absent, 12 bytes long, or has a type tag before that length. */
const hasTime: Outline = (reader) => reader.skip(4) > 0 && [0, 9, 12].includes(reader.u8()) && reader.remaining > 0;
const hasTitle: Outline = (reader) => reader.u8() === 8 && reader.skip(8) > 0 && fillsTheRest(reader);
/** Association PDUs hold only context-specific fields. */
const isAssociation: Outline = (reader) => fillsTheRest(reader) && (reader.remaining === 0 || reader.u8() >> 6 === 2);

const SERVICES = {
  0: "get-request",
  1: "set-request",
  3: "action-request",
  4: "get-response",
  5: "set-response",
  7: "action-response",
};

const APDUS = new Map<number, [string, Outline]>([
  [0x0f, ["notification", hasTime]],
  [0x60, ["association-request", isAssociation]],
  [0x61, ["association-response", isAssociation]],
  [0x62, ["release-request", isAssociation]],
  [0x63, ["release-response", isAssociation]],
  [0xc2, ["event-notification", (reader) => reader.u8() <= 1 && reader.remaining > 9]],
  [0xd8, ["exception-response", (reader) => [1, 2].includes(reader.u8()) && [1, 5].includes(reader.remaining)]],
  [0xdb, ["general-glo-ciphering", hasTitle]],
  [0xdc, ["general-ded-ciphering", hasTitle]],
  [0xe0, ["general-block-transfer", (reader) => reader.skip(5) > 0 && fillsTheRest(reader)]],
  ...Object.entries(SERVICES).flatMap(([step, name]): [number, [string, Outline]][] => [
    [0xc0 + Number(step), [name, hasChoice]],
    [0xc8 + Number(step), [`glo-${name}`, fillsTheRest]],
    [0xd0 + Number(step), [`ded-${name}`, fillsTheRest]],
  ]),
]);

const ignore = (): void => {};

export const apduName = (tag: number | undefined): string | undefined => APDUS.get(tag ?? 0)?.[0];

export function looksLikeApdu(bytes: Buffer): boolean {
  const outline = APDUS.get(bytes[0] ?? 0)?.[1];
  return outline !== undefined && tryDecoding(() => outline(new ByteReader(bytes, "APDU", 1)), ignore) === true;
}

export const isReadableApdu = (bytes: Buffer): boolean =>
  looksLikeApdu(bytes) && tryDecoding(() => decodeApdu(bytes), ignore) !== undefined;

/** The size that a wrapper and its APDU claim. Among wrappers, one whose APDU we cannot name is a wrapper too. */
export function wrapperSize(bytes: Buffer, offset: number, isAmongWrappers = false): number | undefined {
  if (offset + WRAPPER_BYTES >= bytes.length || bytes.readUInt16BE(offset) !== 1) return undefined;
  const size = bytes.readUInt16BE(offset + 6);
  if (size === 0) return undefined;
  // A client's wPort is below 256, and 0 is no station.
  const client = Math.min(bytes.readUInt16BE(offset + 2), bytes.readUInt16BE(offset + 4));
  const isPlausible = client > 0 && client < 256 && apduName(bytes[offset + WRAPPER_BYTES]) !== undefined;
  return isPlausible || isAmongWrappers ? WRAPPER_BYTES + size : undefined;
}
