import type { EpochMicros } from "../kernel/time.js";

/** Four times the largest snap length in use. A record that claims more is damaged. */
export const MAX_PACKET_BYTES = 1024 * 1024;

/** One record of a capture file. */
export interface Packet {
  /** From 1. */
  number: number;
  at: EpochMicros | undefined;
  linkType: number;
  bytes: Buffer;
  /** The snap length took its end. */
  isCut: boolean;
}

export const stoppedAt = (offset: number, packets: number, fault: string): string =>
  `the capture ${fault} at byte ${offset}. Reading stopped there, after ${packets} whole packet${packets === 1 ? "" : "s"}`;

export const u16 = (bytes: Buffer, offset: number, isLittle: boolean): number =>
  isLittle ? bytes.readUInt16LE(offset) : bytes.readUInt16BE(offset);

export const u32 = (bytes: Buffer, offset: number, isLittle: boolean): number =>
  isLittle ? bytes.readUInt32LE(offset) : bytes.readUInt32BE(offset);
