import {
  ETHERNET_BYTES,
  ETHERTYPE,
  IP_PROTOCOL,
  IPV4_BYTES,
  MORE_FRAGMENTS,
  TCP_BYTES,
  TCP_FLAG,
  UDP_BYTES,
} from "./internet.js";

const MTU_BYTES = 1500;
export const MAX_SEGMENT_BYTES = MTU_BYTES - IPV4_BYTES - TCP_BYTES;
export const MAX_DATAGRAM_BYTES = 0xffff - IPV4_BYTES - UDP_BYTES;
const WINDOW_BYTES = 0xffff;
const TIME_TO_LIVE = 64;
/** A locally administered MAC address is these two bytes and the IPv4 address. */
const MAC_PREFIX = 0x0200;
const MSS_OPTION = Buffer.of(2, 4, MAX_SEGMENT_BYTES >> 8, MAX_SEGMENT_BYTES & 0xff);

export interface Endpoint {
  /** IPv4, as one number. */
  address: number;
  port: number;
}

/** RFC 1071. `sum` carries the pseudo-header. */
function checksum(bytes: Buffer, start: number, end: number, sum = 0): number {
  let total = sum;
  for (let i = start; i + 1 < end; i += 2) total += ((bytes[i] as number) << 8) | (bytes[i + 1] as number);
  if ((end - start) % 2 === 1) total += (bytes[end - 1] as number) << 8;
  return 0xffff - (total % 0xffff || 0xffff);
}

/** Puts Ethernet, IPv4 and TCP or UDP headers on payloads. A frame is only valid during the call to `emit`. */
export class FrameBuilder {
  private readonly frame = Buffer.alloc(ETHERNET_BYTES + MTU_BYTES);
  private readonly transport = Buffer.alloc(UDP_BYTES + MAX_DATAGRAM_BYTES);
  private identification = 0;

  constructor(private readonly emit: (frame: Buffer) => void) {}

  tcp(from: Endpoint, to: Endpoint, sequence: number, acknowledged: number, flags: number, payload?: Buffer): void {
    const { transport } = this;
    const headBytes = TCP_BYTES + (flags & TCP_FLAG.syn ? MSS_OPTION.length : 0);
    transport.writeUInt32BE(sequence >>> 0, 4);
    transport.writeUInt32BE(flags & TCP_FLAG.ack ? acknowledged >>> 0 : 0, 8);
    transport.writeUInt16BE(((headBytes / 4) << 12) | flags, 12);
    transport.writeUInt16BE(WINDOW_BYTES, 14);
    transport.writeUInt32BE(0, 16);
    transport.set(MSS_OPTION, TCP_BYTES);
    if (payload) transport.set(payload, headBytes);
    const length = headBytes + (payload?.length ?? 0);
    transport.writeUInt16BE(this.address(from, to, IP_PROTOCOL.tcp, length), 16);
    this.send(from, to, IP_PROTOCOL.tcp, length);
  }

  udp(from: Endpoint, to: Endpoint, payload: Buffer): void {
    const { transport } = this;
    const length = UDP_BYTES + payload.length;
    transport.writeUInt16BE(length, 4);
    transport.writeUInt16BE(0, 6);
    transport.set(payload, UDP_BYTES);
    // In UDP, 0 means "no checksum".
    transport.writeUInt16BE(this.address(from, to, IP_PROTOCOL.udp, length) || 0xffff, 6);
    this.send(from, to, IP_PROTOCOL.udp, length);
  }

  /** Writes the ports, and returns the checksum. */
  private address(from: Endpoint, to: Endpoint, protocol: number, length: number): number {
    this.transport.writeUInt16BE(from.port, 0);
    this.transport.writeUInt16BE(to.port, 2);
    return checksum(this.transport, 0, length, from.address + to.address + protocol + length);
  }

  private send(from: Endpoint, to: Endpoint, protocol: number, length: number): void {
    const { frame } = this;
    const ip = ETHERNET_BYTES;
    this.identification = (this.identification + 1) & 0xffff;
    frame.writeUInt32BE(to.address, frame.writeUInt16BE(MAC_PREFIX, 0));
    frame.writeUInt32BE(from.address, frame.writeUInt16BE(MAC_PREFIX, 6));
    frame.writeUInt16BE(ETHERTYPE.ipv4, 12);
    frame.writeUInt16BE(0x4500, ip);
    frame.writeUInt16BE(this.identification, ip + 4);
    frame.writeUInt16BE((TIME_TO_LIVE << 8) | protocol, ip + 8);
    frame.writeUInt32BE(from.address, ip + 12);
    frame.writeUInt32BE(to.address, ip + 16);
    for (let offset = 0; offset < length; offset += MTU_BYTES - IPV4_BYTES) {
      const size = Math.min(MTU_BYTES - IPV4_BYTES, length - offset);
      frame.writeUInt16BE(IPV4_BYTES + size, ip + 2);
      frame.writeUInt16BE((offset + size < length ? MORE_FRAGMENTS : 0) | (offset / 8), ip + 6);
      frame.writeUInt16BE(0, ip + 10);
      frame.writeUInt16BE(checksum(frame, ip, ip + IPV4_BYTES), ip + 10);
      this.transport.copy(frame, ip + IPV4_BYTES, offset, offset + size);
      this.emit(frame.subarray(0, ip + IPV4_BYTES + size));
    }
  }
}
