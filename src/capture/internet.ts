// The numbers of Ethernet, IP, TCP and UDP that both the writer and the reader need.

export const ETHERTYPE = { ipv4: 0x0800, ipv6: 0x86dd, goose: 0x88b8 } as const;
/** 802.1Q, 802.1ad, and the outer tag that came before 802.1ad. */
export const VLAN_ETHERTYPES: readonly number[] = [0x8100, 0x88a8, 0x9100];
export const IP_PROTOCOL = { tcp: 6, udp: 17 } as const;
export const TCP_FLAG = { fin: 0x01, syn: 0x02, reset: 0x04, push: 0x08, ack: 0x10 } as const;
export const MORE_FRAGMENTS = 0x2000;

export const ETHERNET_BYTES = 14;
export const IPV4_BYTES = 20;
export const TCP_BYTES = 20;
export const UDP_BYTES = 8;
