/** What one message says, ready for JSON. */
export interface Description {
  type: string;
  /** Why it could not be decoded. */
  error?: string;
  /** Why a sound message is shown raw. */
  note?: string;
  [field: string]: unknown;
}

/** Without the noise that scaling leaves in a double's last digits. A 32-bit float survives it. JSON writes NaN as null. */
export const tidy = (value: number): number => Number(value.toPrecision(9));
