import type { Cargo, Door, Outside, Publication } from "../bridge/outside.js";
import type { Micros } from "../kernel/time.js";
import { type DeviceIds, deviceIds, type IdSource } from "../protocols/addressing/device-ids.js";
import { topicsOf } from "../protocols/addressing/fleet-topics.js";
import type { Login } from "../protocols/addressing/logins.js";
import { formatPeer, type PeerAddress } from "../protocols/addressing/peers.js";
import type { MqttQos, MqttVersion } from "../protocols/mqtt/packets.js";
import type { PayloadFormat } from "../protocols/payload-format.js";
import { BridgeClient } from "./bridge-client.js";
import type { ReadText } from "./certificates.js";
import { Connections } from "./connections.js";
import { DatagramSocket, resolveAddress } from "./datagram-socket.js";
import { Dialler, type Target } from "./dialler.js";
import { DueQueue } from "./due-queue.js";
import { EthernetSocket } from "./ethernet-socket.js";
import { countLoss, type GatewayHost } from "./host.js";
import { ownAddress } from "./listener.js";
import { type Onward, type Port, TcpPort, type UdpClient, UdpPort } from "./ports.js";

/** How long peers get, at the end, to take what has been written to them. */
const CLOSING_MS = 2000;
/** A broker that is still taking a bridge's backlog has up to this many such waits. */
const MAX_CLOSING_ROUNDS = 15;

/** Where one fleet's traffic goes, and on what. */
export interface Route {
  name: string;
  ids: IdSource;
  /** A fleet that only listens has none. */
  target: Target | undefined;
  alsoTo?: PeerAddress[] | undefined;
  /** Whether a peer that accepts connections and says nothing is the wrong one. */
  mustAnswer: boolean;
  /** Present where one client speaks for the whole fleet. */
  bridge?:
    | { format: PayloadFormat; topic: string; version: MqttVersion; qos: MqttQos; login: Login | undefined }
    | undefined;
  proxyPort?: PeerAddress | undefined;
  /** The first device's port. The others count up, or with 0 each takes a free one. */
  devicePorts?: (PeerAddress & { isShared: boolean }) | undefined;
}

/** Addresses: by the proxy's name, and by the device's id. */
export type OpenPorts = Record<"proxies" | "devices", Record<string, string>>;

/** One fleet's sockets. */
interface Way {
  route: Route;
  ids: DeviceIds;
  dialler: Dialler | undefined;
  bridge?: BridgeClient;
  /** For each peer, one for each source address. */
  datagramSockets: Pick<DatagramSocket, "send" | "close">[][];
  ports: Port[];
  /** Behind a shared port, the devices that turn callers away. */
  shut: Set<number>;
}

/** Where channels meet sockets: the outside of a live run. */
export class Gateway implements Outside {
  private readonly connections: Connections;
  private readonly ways: Way[];
  private readonly udpClients = new Map<number, UdpClient>();
  private readonly dueDatagrams = new DueQueue<{ fleet: number; device: number; payload: Buffer }>(
    ({ fleet, device, payload }, at) => this.socketOf(fleet, device, 0)?.send(payload, undefined, at),
  );
  private lastCaller = 0;

  constructor(
    routes: readonly Route[],
    private readonly host: GatewayHost,
    readText: ReadText,
  ) {
    this.connections = new Connections(host);
    this.ways = routes.map((route) => {
      const ids = deviceIds(route.ids);
      const dialler =
        route.target &&
        new Dialler(
          route.target,
          (device) => ({ fleet: route.name, id: ids.at(device), number: device + 1 }),
          readText,
        );
      return { route, ids, dialler, datagramSockets: [], ports: [], shut: new Set() };
    });
  }

  /** Reasons not to trust the run: peers that never answered at all. */
  get problems(): string[] {
    return this.connections.silentPeers;
  }

  /** Opens the sockets that fleets share, and the ports. */
  async open(): Promise<OpenPorts> {
    const proxies: [string, string][] = [];
    const devices: [string, string][] = [];
    for (const [fleet, way] of this.ways.entries()) {
      const { route, ids, dialler } = way;
      const { name, target, bridge, proxyPort, devicePorts } = route;
      for (let device = 0, url = ""; devicePorts && device < ids.count; device++) {
        const address = { ...devicePorts, port: devicePorts.port && devicePorts.port + device };
        if (device === 0 || !devicePorts.isShared)
          url = await this.openPort(fleet, device, address, `fleets.${name}.listen`);
        devices.push([ids.at(device), url]);
      }
      if (!dialler || !target) continue;
      await dialler.prepare(bridge ? 1 : ids.count);
      if (proxyPort) {
        const onward =
          target.scheme === "udp" ? { address: await resolveAddress(target), source: dialler.sourceOf(0) } : undefined;
        proxies.push([name, await this.openPort(fleet, 0, proxyPort, `proxies.${name}.listen`, onward)]);
      } else if (target.scheme === "ethernet") await this.openInterface(fleet, way, target.host);
      else if (target.scheme === "udp") await this.openDatagramSockets(fleet, way, target, dialler);
      else if (bridge)
        way.bridge = await new BridgeClient(
          { ...bridge, fleet, dialler, ids, topics: topicsOf(bridge.format, bridge.topic, name) },
          this.host,
        ).open();
      for (const other of route.alsoTo ?? [])
        await this.openDatagramSockets(fleet, way, { ...target, ...other }, dialler);
    }
    return { proxies: Object.fromEntries(proxies), devices: Object.fromEntries(devices) };
  }

  /** Throws an InputError if a new device's certificate cannot be used. */
  grow(fleet: number, size: number): void {
    const { ids, dialler, route } = this.ways[fleet] as Way;
    if (!route.bridge && "pattern" in route.ids) dialler?.loadCertificates(ids.count, size);
    ids.grow(size);
  }

  async shutDown(): Promise<void> {
    const bridges = this.ways.flatMap(({ bridge }) => bridge ?? []);
    for (const { ports } of this.ways) for (const port of ports) port.close();
    let timer: NodeJS.Timeout | undefined;
    await Promise.race([
      Promise.allSettled([this.connections.emptied(), ...bridges.map((bridge) => bridge.finish())]),
      new Promise<void>((giveUp) => {
        let [rounds, before] = [0, bridges.map(({ backlog }) => backlog)];
        timer = setInterval(() => {
          const isMoving = bridges.some(({ backlog }, place) => backlog < (before[place] as number));
          before = bridges.map(({ backlog }) => backlog);
          if (!isMoving || ++rounds === MAX_CLOSING_ROUNDS) giveUp();
        }, CLOSING_MS);
      }),
    ]);
    clearInterval(timer);
    this.connections.destroy();
    for (const bridge of bridges) bridge.destroy();
    for (const { datagramSockets } of this.ways) for (const socket of datagramSockets.flat()) socket.close();
  }

  dial(connection: number, fleet: number, device: number): void {
    const { dialler, route } = this.ways[fleet] as Way;
    this.connections.dial(connection, fleet, device, dialler as Dialler, route.mustAnswer);
  }

  write(connection: number, bytes: Buffer, cargo?: Cargo): void {
    this.connections.write(connection, bytes, cargo);
  }

  expectWrite(connection: number, offset: number, bytes: Buffer, at: Micros): void {
    this.connections.expectWrite(connection, offset, bytes, at);
  }

  writeDue(now: Micros): void {
    this.dueDatagrams.writeDue(now);
    this.connections.writeDue(now);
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
    const { route, ports, shut } = this.ways[fleet] as Way;
    if (!route.devicePorts?.isShared) ports[device]?.setDoor(door);
    else if (door === "open") shut.delete(device);
    else shut.add(device);
  }

  sendDatagram(fleet: number, device: number, payload: Buffer, cargo?: Cargo, peer = 0): void {
    this.socketOf(fleet, device, peer)?.send(payload, cargo);
  }

  sendDatagramAt(at: Micros, fleet: number, device: number, payload: Buffer): void {
    this.dueDatagrams.add(at, { fleet, device, payload });
  }

  sendForClient(client: number, to: "client" | "target", payload: Buffer, cargo?: Cargo): void {
    const known = this.udpClients.get(client);
    if (known) known.send(to, payload);
    else countLoss(this.host, cargo);
  }

  publish(publication: Publication): void {
    this.ways[publication.fleet]?.bridge?.publish(publication);
  }

  complain(fleet: number, device: number | undefined, problem: string): void {
    this.host.warn(fleet, problem, device === undefined ? undefined : this.ways[fleet]?.ids.at(device));
  }

  private socketOf(fleet: number, device: number, peer: number): Pick<DatagramSocket, "send"> | undefined {
    const sockets = this.ways[fleet]?.datagramSockets[peer];
    return sockets?.[device % sockets.length];
  }

  private async openDatagramSockets(
    fleet: number,
    { ids, datagramSockets }: Way,
    target: Target,
    dialler: Dialler,
  ): Promise<void> {
    const { host } = this;
    const peer = await resolveAddress(target);
    const receive = (payload: Buffer): void => host.post({ type: "datagram", fleet, payload });
    const sockets: DatagramSocket[] = [];
    datagramSockets.push(sockets);
    for (let place = 0; place < Math.min(ids.count, target.sourceAddresses.length || 1); place++) {
      const socket = new DatagramSocket(fleet, peer, dialler.sourceOf(place), host, receive);
      sockets.push(socket);
      await socket.ready;
    }
  }

  private async openInterface(fleet: number, { datagramSockets }: Way, name: string): Promise<void> {
    const { host } = this;
    const socket = await EthernetSocket.open(name);
    const send: DatagramSocket["send"] = (frame, _cargo, due = "now") => {
      const failure = socket.send(frame);
      if (failure === undefined) host.wrote(due);
      else {
        host.stats.lost++;
        host.warn(fleet, `the interface did not take a frame (${failure})`);
      }
    };
    datagramSockets.push([{ send, close: () => socket.close() }]);
  }

  private async openPort(
    fleet: number,
    device: number,
    address: PeerAddress,
    key: string,
    onward?: Onward,
  ): Promise<string> {
    const { route, ids, shut } = this.ways[fleet] as Way;
    const shared = route.devicePorts?.isShared ? { size: ids.count, shut } : undefined;
    const parts = { fleet, device, shared, address, key, host: this.host, nextCaller: (): number => --this.lastCaller };
    const port =
      address.scheme === "udp" ? new UdpPort(parts, this.udpClients, onward) : new TcpPort(parts, this.connections);
    this.ways[fleet]?.ports.push(port);
    return formatPeer({ scheme: address.scheme, host: ownAddress(address.host), port: await port.open() });
  }
}
