import { SECOND } from "../kernel/time.js";
import { ETHERTYPE, IPV4_BYTES, MORE_FRAGMENTS } from "./internet.js";
import type { Origin } from "./message.js";
import { Recent } from "./recent.js";
import type { Tally } from "./tally.js";

const IPV6_BYTES = 40;
const IPV6_HEADER = { fragment: 44, authentication: 51 };
/** Hop-by-hop, routing and destination options. */
const IPV6_OPTION_HEADERS = [0, 43, 60];
const MAX_DATAGRAM_BYTES = 0xffff;
const MAX_FRAGMENTS = 1024;
const MAX_HELD_BYTES = 16 * 2 ** 20;
const FRAGMENT_OVERHEAD_BYTES = 256;
/** As Linux waits. After that, the same identification is another datagram's. */
const FRAGMENT_LIFE = 30 * SECOND;

export interface IpPayload {
  /** IPv6 addresses are in brackets. */
  source: string;
  destination: string;
  protocol: number;
  bytes: Buffer;
  /** What the snap length took from the end. */
  missingBytes: number;
}

interface Fragment {
  identification: number;
  offset: number;
  isLast: boolean;
}

interface Unfinished {
  origin: Origin;
  parts: { offset: number; bytes: Buffer }[];
  size: number | undefined;
  weight: number;
}

type Parsed = IpPayload & { fragment?: Fragment | undefined };

const ipv4Text = (bytes: Buffer, at: number): string =>
  `${bytes[at]}.${bytes[at + 1]}.${bytes[at + 2]}.${bytes[at + 3]}`;

/** A URL's host is in RFC 5952's short form. */
const ipv6Text = (bytes: Buffer, at: number): string =>
  new URL(`http://[${bytes.toString("hex", at, at + 16).replace(/.{4}(?!$)/g, "$&:")}]`).host;

const bodyOf = (bytes: Buffer, start: number, end: number): Pick<IpPayload, "bytes" | "missingBytes"> => ({
  bytes: bytes.subarray(start, end),
  missingBytes: Math.max(0, end - bytes.length),
});

function parseIpv4(bytes: Buffer): Parsed | undefined {
  if (bytes.length < IPV4_BYTES || bytes.readUInt8(0) >> 4 !== 4) return undefined;
  const headBytes = 4 * (bytes.readUInt8(0) & 0x0f);
  // A card that does the segmenting leaves the length 0.
  const size = bytes.readUInt16BE(2) || bytes.length;
  if (headBytes < IPV4_BYTES || headBytes > Math.min(size, bytes.length)) return undefined;
  const word = bytes.readUInt16BE(6);
  const [offset, isLast] = [8 * (word & (MORE_FRAGMENTS - 1)), !(word & MORE_FRAGMENTS)];
  return {
    source: ipv4Text(bytes, 12),
    destination: ipv4Text(bytes, 16),
    protocol: bytes.readUInt8(9),
    ...bodyOf(bytes, headBytes, size),
    fragment: offset === 0 && isLast ? undefined : { identification: bytes.readUInt16BE(4), offset, isLast },
  };
}

function parseIpv6(bytes: Buffer): Parsed | undefined {
  if (bytes.length < IPV6_BYTES || bytes.readUInt8(0) >> 4 !== 6) return undefined;
  const size = IPV6_BYTES + (bytes.readUInt16BE(4) || bytes.length - IPV6_BYTES);
  let [protocol, at] = [bytes.readUInt8(6), IPV6_BYTES];
  let fragment: Fragment | undefined;
  while (!fragment && at + 8 <= bytes.length) {
    let headBytes = 8;
    if (protocol === IPV6_HEADER.fragment) {
      const word = bytes.readUInt16BE(at + 2);
      fragment = { identification: bytes.readUInt32BE(at + 4), offset: word & ~7, isLast: !(word & 1) };
    } else if (protocol === IPV6_HEADER.authentication) headBytes += 4 * bytes.readUInt8(at + 1);
    else if (IPV6_OPTION_HEADERS.includes(protocol)) headBytes += 8 * bytes.readUInt8(at + 1);
    else break;
    protocol = bytes.readUInt8(at);
    at += headBytes;
  }
  return {
    source: ipv6Text(bytes, 8),
    destination: ipv6Text(bytes, 24),
    protocol,
    ...bodyOf(bytes, at, size),
    fragment,
  };
}

function joined({ parts, size }: Unfinished): Buffer | undefined {
  if (size === undefined) return undefined;
  let covered = 0;
  for (const { offset, bytes } of parts.sort((a, b) => a.offset - b.offset)) {
    if (offset <= covered) covered = Math.max(covered, offset + bytes.length);
  }
  if (covered < size) return undefined;
  const whole = Buffer.alloc(size);
  for (const { offset, bytes } of parts) if (offset < size) bytes.copy(whole, offset);
  return whole;
}

/** Reads IPv4 and IPv6, and puts fragments together. Checksums are not checked: a sender's capture rarely has them. */
export class IpLayer {
  private readonly unfinished = new Recent<Unfinished>(MAX_HELD_BYTES, (datagram) => this.giveUp(datagram));

  constructor(private readonly tally: Tally) {}

  read(etherType: number, bytes: Buffer, origin: Origin): IpPayload | undefined {
    if (etherType !== ETHERTYPE.ipv4 && etherType !== ETHERTYPE.ipv6) return undefined;
    const parsed = etherType === ETHERTYPE.ipv4 ? parseIpv4(bytes) : parseIpv6(bytes);
    if (!parsed) this.tally.add("packets with a damaged or incomplete IP header", origin);
    return parsed?.fragment ? this.add(parsed, parsed.fragment, origin) : parsed;
  }

  end(): void {
    this.unfinished.evictAll();
  }

  private add(part: IpPayload, { identification, offset, isLast }: Fragment, origin: Origin): IpPayload | undefined {
    const key = `${part.source} ${part.destination} ${part.protocol} ${identification}`;
    let datagram = this.unfinished.get(key);
    if (datagram && (origin.at ?? 0) - (datagram.origin.at ?? 0) > FRAGMENT_LIFE) {
      this.giveUp(datagram);
      datagram = undefined;
    }
    datagram ??= { origin, parts: [], size: undefined, weight: 0 };
    const end = offset + part.bytes.length + part.missingBytes;
    if (end <= MAX_DATAGRAM_BYTES && datagram.parts.length < MAX_FRAGMENTS) {
      datagram.parts.push({ offset, bytes: Buffer.from(part.bytes) });
      datagram.weight += part.bytes.length;
      if (isLast) datagram.size = end;
    }
    const bytes = joined(datagram);
    if (bytes) this.unfinished.delete(key);
    else this.unfinished.set(key, datagram, datagram.weight + (datagram.parts.length + 1) * FRAGMENT_OVERHEAD_BYTES);
    return bytes && { ...part, bytes, missingBytes: 0 };
  }

  private giveUp({ origin }: Unfinished): void {
    this.tally.add("IP datagrams left out because a fragment is missing", origin);
  }
}
