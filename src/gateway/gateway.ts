import type { Door, Outside, Publication } from "../bridge/outside.js";
import { type DeviceIds, deviceIds, type IdSource } from "../protocols/addressing/device-ids.js";
import type { Login } from "../protocols/addressing/logins.js";
import { formatPeer, type PeerAddress } from "../protocols/addressing/peers.js";
import { Topics } from "../protocols/addressing/topics.js";
import type { MqttQos, MqttVersion } from "../protocols/mqtt/packets.js";
import { BridgeClient } from "./bridge-client.js";
import type { ReadText } from "./certificates.js";
import { Connections } from "./connections.js";
import { DatagramSocket, resolveAddress } from "./datagram-socket.js";
import { Dialler, type Target } from "./dialler.js";
import type { GatewayHost } from "./host.js";
import { ownAddress } from "./listener.js";
import { type Port, TcpPort, type UdpClient, UdpPort } from "./ports.js";

/** How long peers get, at the end, to take what has been written to them. */
const CLOSING_MS = 2000;

/** Where one fleet's traffic goes, and on what. */
export interface Route {
  name: string;
  ids: IdSource;
  target: Target;
  /** Whether a peer that accepts connections and says nothing is the wrong one. */
  mustAnswer: boolean;
  /** Present where one client speaks for the whole fleet. */
  bridge?: { topic: string; version: MqttVersion; qos: MqttQos; login: Login | undefined } | undefined;
  /** A proxy's port. */
  listen?: PeerAddress | undefined;
}

/** One fleet's sockets. */
interface Way {
  route: Route;
  ids: DeviceIds;
  dialler: Dialler;
  bridge?: BridgeClient;
  /** One for each source address. */
  datagramSockets: DatagramSocket[];
  ports: Port[];
}

/** Where channels meet sockets: the outside of a live run. */
export class Gateway implements Outside {
  private readonly connections: Connections;
  private readonly ways: Way[];
  private readonly udpClients = new Map<number, UdpClient>();
  private lastCaller = 0;

  constructor(
    routes: readonly Route[],
    private readonly host: GatewayHost,
    readText: ReadText,
  ) {
    this.connections = new Connections(host);
    this.ways = routes.map((route) => {
      const ids = deviceIds(route.ids);
      const dialler = new Dialler(
        route.target,
        (device) => ({ fleet: route.name, id: ids.at(device), number: device + 1 }),
        readText,
      );
      return { route, ids, dialler, datagramSockets: [], ports: [] };
    });
  }

  /** Reasons not to trust the run: peers that never answered at all. */
  get problems(): string[] {
    return this.connections.silentPeers;
  }

  /** Opens the sockets that fleets share, and the ports. Resolves with each port's address, by its fleet's name. */
  async open(): Promise<Record<string, string>> {
    const listening: Record<string, string> = {};
    for (const [fleet, way] of this.ways.entries()) {
      const { route, ids, dialler } = way;
      const { name, target, bridge, listen } = route;
      await dialler.prepare(bridge ? 1 : ids.count);
      if (listen) listening[name] = await this.openPort(fleet, way, listen);
      else if (target.scheme === "udp") await this.openDatagramSockets(fleet, way);
      else if (bridge)
        way.bridge = await new BridgeClient(
          { ...bridge, fleet, dialler, ids, topics: new Topics(bridge.topic, name) },
          this.host,
        ).open();
    }
    return listening;
  }

  grow(fleet: number, size: number): void {
    this.ways[fleet]?.ids.grow(size);
  }

  async shutDown(): Promise<void> {
    const bridges = this.ways.flatMap(({ bridge }) => bridge ?? []);
    for (const { ports } of this.ways) for (const port of ports) port.close();
    let timer: NodeJS.Timeout | undefined;
    await Promise.race([
      Promise.allSettled([this.connections.emptied(), ...bridges.map((bridge) => bridge.finish())]),
      new Promise((resolve) => {
        timer = setTimeout(resolve, CLOSING_MS);
      }),
    ]);
    clearTimeout(timer);
    this.connections.destroy();
    for (const bridge of bridges) bridge.destroy();
    for (const { datagramSockets } of this.ways) for (const socket of datagramSockets) socket.close();
  }

  dial(connection: number, fleet: number, device: number): void {
    const { dialler, route } = this.ways[fleet] as Way;
    this.connections.dial(connection, fleet, device, dialler, route.mustAnswer);
  }

  write(connection: number, bytes: Buffer): void {
    this.connections.write(connection, bytes);
  }

  end(connection: number): void {
    this.connections.end(connection);
  }

  close(connection: number): void {
    this.connections.close(connection);
  }

  reset(connection: number): void {
    this.connections.reset(connection);
  }

  setReading(connection: number, isReading: boolean): void {
    this.connections.setReading(connection, isReading);
  }

  setDoor(fleet: number, device: number, door: Door): void {
    this.ways[fleet]?.ports[device]?.setDoor?.(door);
  }

  sendDatagram(fleet: number, device: number, payload: Buffer): void {
    const { datagramSockets } = this.ways[fleet] as Way;
    datagramSockets[device % datagramSockets.length]?.send(payload);
  }

  sendForClient(client: number, to: "client" | "target", payload: Buffer): void {
    const known = this.udpClients.get(client);
    if (known) known.send(to, payload);
    else this.host.stats.lost++;
  }

  publish(publication: Publication): void {
    this.ways[publication.fleet]?.bridge?.publish(publication);
  }

  complain(fleet: number, device: number | undefined, problem: string): void {
    this.host.warn(fleet, problem, device === undefined ? undefined : this.ways[fleet]?.ids.at(device));
  }

  private async openDatagramSockets(fleet: number, { route, ids, dialler, datagramSockets }: Way): Promise<void> {
    const { host } = this;
    const peer = await resolveAddress(route.target);
    const receive = (payload: Buffer): void => host.post({ type: "datagram", fleet, payload });
    for (let place = 0; place < Math.min(ids.count, route.target.sourceAddresses.length || 1); place++) {
      const socket = new DatagramSocket(fleet, peer, dialler.sourceOf(place), host, receive);
      datagramSockets.push(socket);
      await socket.ready;
    }
  }

  private async openPort(fleet: number, { route, dialler, ports }: Way, listen: PeerAddress): Promise<string> {
    const key = `proxies.${route.name}.listen`;
    const parts = {
      fleet,
      device: 0,
      address: listen,
      key,
      host: this.host,
      nextCaller: (): number => --this.lastCaller,
    };
    const port =
      listen.scheme === "udp"
        ? new UdpPort(parts, this.udpClients, {
            address: await resolveAddress(route.target),
            source: dialler.sourceOf(0),
          })
        : new TcpPort(parts, this.connections);
    ports.push(port);
    return formatPeer({ scheme: listen.scheme, host: ownAddress(listen.host), port: await port.open() });
  }
}
