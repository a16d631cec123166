import type { Member } from "../../protocols/goose/members.js";

const sized = (type: Member["type"], size: number): Member => ({ type, size });

/** SCL's `bType`s (IEC 61850-6), as IEC 61850-8-1 maps them. `Struct` and `Enum` come from the templates. */
const BASIC_TYPES: Record<string, Member> = {
  BOOLEAN: { type: "boolean" },
  INT8: { type: "int8" },
  INT16: { type: "int16" },
  INT24: { type: "int24" },
  INT32: { type: "int32" },
  INT64: { type: "int64" },
  INT128: { type: "int128" },
  INT8U: { type: "uint8" },
  INT16U: { type: "uint16" },
  INT24U: { type: "uint24" },
  INT32U: { type: "uint32" },
  FLOAT32: { type: "float32" },
  FLOAT64: { type: "float64" },
  Dbpos: { type: "position" },
  Quality: { type: "quality" },
  Timestamp: { type: "timestamp" },
  EntryTime: { type: "entryTime" },
  Tcmd: sized("bits", 2),
  Check: sized("bits", 2),
  TrgOps: sized("bits", 6),
  OptFlds: sized("bits", 10),
  EntryID: sized("octets", 8),
  Currency: sized("text", 3),
  ObjRef: sized("text", 129),
};
const STRING = /^(VisString|Unicode|Octet)(\d{1,3})$/i;
const STRING_TYPES: Record<string, Member["type"]> = { visstring: "text", unicode: "utf8", octet: "octets" };

export function basicType(bType: string): Member | undefined {
  const [, kind = "", size] = STRING.exec(bType) ?? [];
  const stringType = STRING_TYPES[kind.toLowerCase()];
  if (stringType) return sized(stringType, Number(size));
  const known = Object.entries(BASIC_TYPES).find(([name]) => name.toLowerCase() === bType.toLowerCase());
  return known && { ...known[1] };
}
