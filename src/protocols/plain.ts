/** A sensor's message begins with its device's number and its own, each 32 bits, as far as they fit. */
export const PLAIN_HEADER_BYTES = 8;
export const DEVICE_NUMBER_BYTES = 4;

/** Zeros fill the rest. A reply carries the numbers of the message that it answers. */
export function encodePlain(deviceNumber: number, sequence: number, bytes: number): Buffer {
  const payload = Buffer.allocUnsafe(Math.max(bytes, PLAIN_HEADER_BYTES)).fill(0);
  payload.writeUInt32BE(deviceNumber, 0);
  payload.writeUInt32BE(sequence >>> 0, DEVICE_NUMBER_BYTES);
  return bytes < PLAIN_HEADER_BYTES ? payload.subarray(0, bytes) : payload;
}

/** A number that does not fit the message is undefined. */
export function decodePlain(payload: Buffer): { deviceNumber: number | undefined; sequence: number | undefined } {
  return {
    deviceNumber: payload.length >= DEVICE_NUMBER_BYTES ? payload.readUInt32BE(0) : undefined,
    sequence: payload.length >= PLAIN_HEADER_BYTES ? payload.readUInt32BE(DEVICE_NUMBER_BYTES) : undefined,
  };
}
