import { ETHERNET_BYTES, ETHERTYPE, VLAN_ETHERTYPES } from "./internet.js";

// The link types of tcpdump.org's registry.

const MAC_BYTES = 6;
const MAX_VLAN_TAGS = 4;

export interface LinkFrame {
  etherType: number;
  payload: Buffer;
  /** The frame as Ethernet has it, for GOOSE. A Linux "cooked" capture lacks the destination, which is then zeros. */
  ethernet?: (() => Buffer) | undefined;
}

type LinkReader = (bytes: Buffer) => LinkFrame | undefined;

function untagged(firstType: number, rest: Buffer, ethernet: () => Buffer): LinkFrame {
  let [etherType, offset] = [firstType, 0];
  while (VLAN_ETHERTYPES.includes(etherType) && offset < 4 * MAX_VLAN_TAGS && offset + 4 <= rest.length) {
    etherType = rest.readUInt16BE(offset + 2);
    offset += 4;
  }
  return { etherType, payload: rest.subarray(offset), ethernet };
}

const ethernet: LinkReader = (bytes) =>
  bytes.length < ETHERNET_BYTES
    ? undefined
    : untagged(bytes.readUInt16BE(12), bytes.subarray(ETHERNET_BYTES), () => bytes);

const cooked =
  (headBytes: number, typeOffset: number, addressOffset: number): LinkReader =>
  (bytes) => {
    if (bytes.length < headBytes) return undefined;
    const [type, rest] = [bytes.subarray(typeOffset, typeOffset + 2), bytes.subarray(headBytes)];
    const source = bytes.subarray(addressOffset, addressOffset + MAC_BYTES);
    return untagged(type.readUInt16BE(), rest, () => Buffer.concat([Buffer.alloc(MAC_BYTES), source, type, rest]));
  };

/** The loopback header's address family differs from system to system, so IP's own version is asked. */
const bareIp =
  (headBytes: number): LinkReader =>
  (bytes) => ({
    etherType: (bytes[headBytes] ?? 0) >> 4 === 6 ? ETHERTYPE.ipv6 : ETHERTYPE.ipv4,
    payload: bytes.subarray(headBytes),
  });

export const LINK_READERS: ReadonlyMap<number, LinkReader> = new Map([
  [1, ethernet],
  [113, cooked(16, 14, 6)],
  [276, cooked(20, 0, 12)],
  ...[0, 108].map((loopback): [number, LinkReader] => [loopback, bareIp(4)]),
  ...[12, 14, 101, 228, 229].map((raw): [number, LinkReader] => [raw, bareIp(0)]),
]);
