import type { EpochMicros } from "../kernel/time.js";

/** Where a message's last byte was found. A file has only those of these that its format knows. */
export interface Origin {
  /** The capture's clock. */
  at?: EpochMicros | undefined;
  /** From 1, as Wireshark numbers them. */
  packet?: number | undefined;
  /** In a hex file, from 1: the line on which the message starts. */
  line?: number | undefined;
  /** In a binary file: where the message starts. */
  offset?: number | undefined;
  transport?: "tcp" | "udp" | "ethernet" | undefined;
  /** `10.0.0.1:4712`, `[::1]:4712` or a MAC address. */
  source?: string | undefined;
  destination?: string | undefined;
}

export interface Found {
  protocol: "c37118" | "goose" | "dlms";
  /** A C37.118 frame, a GOOSE Ethernet frame, an R-GOOSE datagram or a DLMS APDU. It may be damaged, as by a bad CRC. */
  bytes: Buffer;
  isRoutable?: boolean;
  /** The wPorts of a DLMS wrapper. */
  wrapper?: { source: number; destination: number };
  /** What it was wrapped in. */
  via?: "mqtt" | "websocket";
  topic?: string | undefined;
}

export type CapturedMessage = Found & Origin;

export type Warn = (warning: string) => void;

export function placeOf({ packet, line, offset }: Origin): string {
  if (packet !== undefined) return `packet ${packet}`;
  return line === undefined ? `byte ${offset ?? 0}` : `line ${line}`;
}
