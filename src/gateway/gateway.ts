import type { Outside, Publication } from "../bridge/outside.js";
import { deviceIds, type IdSource } from "../protocols/addressing/device-ids.js";
import { Topics } from "../protocols/addressing/topics.js";
import { BridgeClient } from "./bridge-client.js";
import { Connections } from "./connections.js";
import { DatagramSocket } from "./datagram-socket.js";
import type { Address, GatewayHost } from "./host.js";

/** How long peers get, at the end, to take what has been written to them. */
const CLOSING_MS = 2000;

/** Where one fleet's traffic goes, and on what. */
export interface Route {
  name: string;
  ids: IdSource;
  topic: string;
  carrier: "connections" | "bridge" | "datagrams";
  address: Address;
}

/** Where channels meet sockets: the outside of a live run. */
export class Gateway implements Outside {
  private readonly connections: Connections;
  private readonly bridges = new Map<number, BridgeClient>();
  private readonly datagramSockets = new Map<number, DatagramSocket>();

  constructor(
    private readonly routes: readonly Route[],
    private readonly host: GatewayHost,
    readonly complain: Outside["complain"],
  ) {
    this.connections = new Connections(host);
  }

  /** Reasons not to trust the run: peers that never answered at all. */
  get problems(): string[] {
    return this.connections.silentPeers;
  }

  /** Opens the sockets that fleets share. Throws a HostError. */
  async open(): Promise<void> {
    for (const [fleet, { name, ids, topic, carrier, address }] of this.routes.entries()) {
      if (carrier === "datagrams")
        this.datagramSockets.set(fleet, await DatagramSocket.open(fleet, address, this.host));
      if (carrier === "bridge")
        this.bridges.set(
          fleet,
          await BridgeClient.open(fleet, address, new Topics(topic, name), deviceIds(ids), this.host),
        );
    }
  }

  async close(): Promise<void> {
    const bridges = [...this.bridges.values()];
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
    for (const socket of this.datagramSockets.values()) socket.close();
  }

  dial(connection: number, fleet: number): void {
    this.connections.dial(connection, fleet, (this.routes[fleet] as Route).address);
  }

  write(connection: number, bytes: Buffer): void {
    this.connections.write(connection, bytes);
  }

  end(connection: number): void {
    this.connections.end(connection);
  }

  reset(connection: number): void {
    this.connections.reset(connection);
  }

  setReading(connection: number, isReading: boolean): void {
    this.connections.setReading(connection, isReading);
  }

  sendDatagram(fleet: number, payload: Buffer): void {
    this.datagramSockets.get(fleet)?.send(payload);
  }

  publish(publication: Publication): void {
    this.bridges.get(publication.fleet)?.publish(publication);
  }
}
