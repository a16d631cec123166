import { createSocket, type Socket } from "node:dgram";
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { codeOf, HostError, messageOf } from "../kernel/errors.js";
import { type Address, formatAddress, type GatewayHost } from "./host.js";

/** Asked for. The system may give less. */
const SOCKET_BUFFER_BYTES = 8 * 2 ** 20;
const MAX_QUEUED_DATAGRAMS = 10_000;

/** The one UDP socket that a fleet shares. */
export class DatagramSocket {
  private constructor(
    private readonly socket: Socket,
    private readonly host: GatewayHost,
    private readonly onSent: (error: Error | null) => void,
  ) {}

  static async open(fleet: number, address: Address, host: GatewayHost): Promise<DatagramSocket> {
    const peer = formatAddress(address);
    const onError = (error: Error | null): void => {
      if (!error) return;
      host.stats.lost++;
      host.warn(fleet, `nothing takes datagrams at ${peer} (${codeOf(error) ?? error.message})`);
    };
    let socket: Socket | undefined;
    try {
      // Most listeners on "localhost" are on IPv4 alone, and UDP gives no sign of a wrong choice.
      const [found] = (await lookup(address.host, { all: true })).sort((a, b) => a.family - b.family);
      socket = createSocket({ type: found?.family === 6 ? "udp6" : "udp4", recvBufferSize: SOCKET_BUFFER_BYTES });
      // Connected, so that it hears that peer alone, and so that a send needs no look-up.
      socket.connect(address.port, found?.address);
      await once(socket, "connect");
    } catch (error) {
      socket?.close();
      throw new HostError(`cannot send datagrams to ${peer} (${codeOf(error) ?? messageOf(error)}). Check the address`);
    }
    socket.on("error", onError).on("message", (payload) => host.post({ type: "datagram", fleet, payload }));
    return new DatagramSocket(socket, host, onError);
  }

  send(payload: Buffer): void {
    if (this.socket.getSendQueueCount() >= MAX_QUEUED_DATAGRAMS) {
      this.host.stats.lost++;
      return;
    }
    this.socket.send(payload, this.onSent);
    this.host.wrote("now");
  }

  close(): void {
    this.socket.close();
  }
}
