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

export const padded = (length: number): number => Math.ceil(length / 4) * 4;
