// The numbers of draft-ietf-opsawg-pcapng that both the writer and the reader need.

export const BLOCK = {
  section: 0x0a0d0d0a,
  interface: 1,
  obsoletePacket: 2,
  simplePacket: 3,
  names: 4,
  packet: 6,
} as const;

export const OPTION = {
  end: 0,
  comment: 1,
  name: 2,
  description: 3,
  application: 4,
  resolution: 9,
  offset: 14,
} as const;

export const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
export const LINK_ETHERNET = 1;

/** The names of gridwave's two interfaces. The second only repeats messages of the first, so a reader may skip it. */
export const NETWORK_INTERFACE = "gridwave";
export const UNWRAPPED_INTERFACE = "gridwave-unwrapped";

export const padded = (length: number): number => Math.ceil(length / 4) * 4;
