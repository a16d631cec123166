import { formatMac } from "../protocols/goose/frame.js";
import { ETHERTYPE, IP_PROTOCOL, UDP_BYTES } from "./internet.js";
import { IpLayer } from "./ip-layer.js";
import { LINK_READERS } from "./link-layer.js";
import type { CapturedMessage, Origin } from "./message.js";
import type { Packet } from "./packet.js";
import { Recent } from "./recent.js";
import type { Tally } from "./tally.js";
import { TcpLayer } from "./tcp-layer.js";
import { scanPayload } from "./unit-opener.js";

const MAX_UDP_FLOWS = 100_000;
const MAX_CARRIED_AT_ONCE = 8192;

/** Takes packets through their layers to the messages in them. */
class Dissector {
  readonly found: CapturedMessage[] = [];
  private readonly ip: IpLayer;
  private readonly tcp: TcpLayer;
  /** Those that have carried a message. */
  private readonly udpFlows = new Recent<true>(MAX_UDP_FLOWS);
  /** The messages of the latest instant that came out of MQTT or a WebSocket, and have not been seen bare. */
  private carried: CapturedMessage[] = [];

  constructor(private readonly tally: Tally) {
    this.ip = new IpLayer(tally);
    this.tcp = new TcpLayer(tally, (message) => this.emit(message));
  }

  read({ number, at, linkType, bytes, isCut }: Packet): void {
    const origin = { at, packet: number };
    if (isCut) this.tally.add("packets cut short by the capture's snap length", origin);
    const readLink = LINK_READERS.get(linkType);
    if (!readLink) this.tally.add(`packets of link type ${linkType}, which is not supported`, origin);
    const link = readLink?.(bytes);
    if (!link) return;
    if (link.etherType === ETHERTYPE.goose && link.ethernet) {
      this.readGoose(link.ethernet(), origin);
      return;
    }
    const ip = this.ip.read(link.etherType, link.payload, origin);
    if (!ip || ip.bytes.length < UDP_BYTES) return;
    const source = `${ip.source}:${ip.bytes.readUInt16BE(0)}`;
    const destination = `${ip.destination}:${ip.bytes.readUInt16BE(2)}`;
    if (ip.protocol === IP_PROTOCOL.tcp) this.tcp.read(ip, { ...origin, transport: "tcp", source, destination });
    if (ip.protocol === IP_PROTOCOL.udp) this.readUdp(ip.bytes, { ...origin, transport: "udp", source, destination });
  }

  end(): void {
    this.ip.end();
    this.tcp.end();
  }

  private readGoose(bytes: Buffer, origin: Origin): void {
    const [to, from] = [bytes.subarray(0, 6), bytes.subarray(6, 12)];
    const destination = to.some((byte) => byte !== 0) ? formatMac(to) : undefined;
    this.emit({ ...origin, transport: "ethernet", source: formatMac(from), destination, protocol: "goose", bytes });
  }

  private readUdp(datagram: Buffer, origin: Origin): void {
    const { messages, skippedBytes } = scanPayload(datagram.subarray(UDP_BYTES, datagram.readUInt16BE(4) || undefined));
    const flow = `${origin.source} ${origin.destination}`;
    if (messages.length > 0) this.udpFlows.set(flow, true);
    if (skippedBytes > 0 && this.udpFlows.get(flow)) {
      this.tally.add("bytes of UDP datagrams that are in no whole message", origin, skippedBytes);
    }
    for (const message of messages) this.emit({ ...origin, ...message });
  }

  /**
   * Our own captures repeat a carried message bare, in the same microsecond. The copy is known by that and not by its
   * interface, so that a file that was filtered or saved as plain pcap still gives each message once.
   */
  private emit(message: CapturedMessage): void {
    if (message.at === undefined || this.carried[0]?.at !== message.at) this.carried = [];
    if (message.via === undefined) {
      const original = this.carried.findIndex(({ bytes }) => bytes.equals(message.bytes));
      if (original >= 0) {
        this.carried.splice(original, 1);
        return;
      }
    } else if (message.protocol !== "dlms" && this.carried.push(message) > MAX_CARRIED_AT_ONCE) this.carried.shift();
    this.found.push(message);
  }
}

export function* packetMessages(packets: Iterable<Packet>, tally: Tally): Generator<CapturedMessage> {
  const dissector = new Dissector(tally);
  for (const packet of packets) {
    dissector.read(packet);
    if (dissector.found.length > 0) yield* dissector.found.splice(0);
  }
  dissector.end();
  yield* dissector.found;
}
