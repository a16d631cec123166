export interface Address {
  host: string;
  port: number;
}

export const SCHEMES = ["mqtt", "mqtts", "ws", "wss", "tcp", "udp", "ethernet"] as const;
export type Scheme = (typeof SCHEMES)[number];

/** Where a peer is, with nothing secret in it but perhaps its path's query. */
export interface PeerAddress extends Address {
  /** With `ethernet`, the host is an interface of this machine. */
  scheme: Scheme;
  /** For a WebSocket. */
  path: string;
}

/** How a client checks a server, and proves itself. Files have full paths, and may hold a device's `{id}`. */
export interface TlsSettings {
  ca?: string | undefined;
  cert?: string | undefined;
  key?: string | undefined;
  passphrase?: string | undefined;
  verify?: boolean | undefined;
  serverName?: string | undefined;
  /** The server is our own broker, whose certificate need not name the loopback address. */
  isOwnServer?: boolean;
  /** The scenario key to name in an error. */
  place: string;
}

export const formatAddress = ({ host, port }: Address): string => `${host.includes(":") ? `[${host}]` : host}:${port}`;
export const formatPeer = (peer: Address & { scheme: Scheme }): string =>
  `${peer.scheme}://${peer.scheme === "ethernet" ? peer.host : formatAddress(peer)}`;

export const hasTls = (scheme: Scheme): boolean => scheme === "mqtts" || scheme === "wss";
export const isWebSocket = (scheme: Scheme): boolean => scheme === "ws" || scheme === "wss";
