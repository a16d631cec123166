import { type EpochMicros, MILLISECOND, modulo } from "../../kernel/time.js";

/** What one message says, ready for JSON. */
export interface Description {
  type: string;
  /** Why it could not be decoded. */
  error?: string;
  /** Why a sound message is shown raw. */
  note?: string;
  [field: string]: unknown;
}

export const isoMicros = (at: EpochMicros): string =>
  new Date(Math.floor(at / MILLISECOND))
    .toISOString()
    .replace("Z", `${String(modulo(at, MILLISECOND)).padStart(3, "0")}Z`);

/** Without the noise that scaling leaves in a double's last digits. A 32-bit float survives it. JSON writes NaN as null. */
export const tidy = (value: number): number => Number(value.toPrecision(9));
