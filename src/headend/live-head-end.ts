import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import { setImmediate, setTimeout } from "node:timers/promises";
import type { MqttClient } from "mqtt";
import type { Desk, HeadEnd } from "../apps/head-end.js";
import { type Address, formatAddress } from "../gateway/host.js";
import { connectClient } from "../gateway/mqtt-client.js";
import { Broker } from "./broker.js";
import { DeviceSockets } from "./device-sockets.js";
import { LOOPBACK } from "./listen.js";

/** Asked for. The system may give less. */
const SOCKET_BUFFER_BYTES = 32 * 2 ** 20;
/** A job stops for the broker to catch up when this many commands wait for its acknowledgement. */
const MAX_COMMANDS_IN_FLIGHT = 1000;
const QUIET_MS = 300;
const POLL_MS = 5;

export interface HeadEndPorts {
  broker: { port: number | undefined; wsPort: number | undefined; outside: Address | undefined };
  webSocketPort: number;
}

/** Where a run listens. Only what the scenario needs is opened. */
export interface Endpoints {
  /** The broker that the collector uses: the built-in one, or the scenario's. */
  mqtt?: string;
  /** The built-in broker, over WebSocket. */
  mqttOverWebSocket?: string;
  /** For each fleet on WebSocket or UDP, what its `to` would be. */
  fleets: Record<string, string>;
}

/** Hosts the head-end's apps on sockets. It hears the devices only as a user's own head-end would. */
export class LiveHeadEnd {
  private broker: Broker | undefined;
  private collector: MqttClient | undefined;
  private deviceSockets: DeviceSockets | undefined;
  private readonly udpSockets: Socket[] = [];
  private commandsInFlight = 0;
  private isClosing = false;

  constructor(
    private readonly headEnd: HeadEnd,
    private readonly warn: (problem: string) => void,
  ) {}

  /** Throws a HostError for a port that is taken, or a broker that never answers. */
  async open({ broker, webSocketPort }: HeadEndPorts): Promise<Endpoints> {
    const endpoints: Endpoints = { fleets: {} };
    const mqttFleets = this.fleetsVia("mqtt");
    let brokerAddress = broker.outside;
    if (!brokerAddress && (mqttFleets.length > 0 || (broker.port ?? broker.wsPort) !== undefined)) {
      this.broker = await Broker.create((problem) => this.isClosing || this.headEnd.refuse(undefined, problem));
      const { port, wsPort } = await this.broker.listen(broker.port, broker.wsPort);
      brokerAddress = { host: LOOPBACK, port };
      endpoints.mqttOverWebSocket = `ws://${LOOPBACK}:${wsPort}`;
    }
    if (brokerAddress) endpoints.mqtt = `mqtt://${formatAddress(brokerAddress)}`;
    if (brokerAddress && mqttFleets.length > 0) await this.collect(brokerAddress, mqttFleets);

    if (this.fleetsVia("ws").length > 0) {
      this.deviceSockets = new DeviceSockets(this.headEnd);
      const port = await this.deviceSockets.listener.listen(webSocketPort, "headEnd.webSocketPort");
      for (const fleet of this.fleetsVia("ws"))
        endpoints.fleets[this.nameOf(fleet)] = `ws://${LOOPBACK}:${port}/${this.nameOf(fleet)}`;
    }
    for (const fleet of this.fleetsVia("udp"))
      endpoints.fleets[this.nameOf(fleet)] = `udp://${LOOPBACK}:${await this.listenOnUdp(fleet)}`;
    return endpoints;
  }

  /** One job: an on-demand read of every device in a fleet. */
  async read(fleet: number): Promise<void> {
    for (const { device, payload } of this.headEnd.readRequests(fleet)) {
      this.command(fleet, device, payload);
      while (this.commandsInFlight >= MAX_COMMANDS_IN_FLIGHT && !this.isClosing) await setTimeout(POLL_MS);
      if (device % MAX_COMMANDS_IN_FLIGHT === 0) await setImmediate();
      if (this.isClosing) return;
    }
  }

  /** Waits for what is still in sockets and the broker: until `expected` messages are in, or none has come for a while. */
  async drain(expected: number): Promise<void> {
    const received = (): number => Object.values(this.headEnd.stats().received).reduce((sum, count) => sum + count, 0);
    for (let quietMs = 0, before = received(); before < expected && quietMs < QUIET_MS; before = received()) {
      await setTimeout(POLL_MS);
      quietMs = received() > before ? 0 : quietMs + POLL_MS;
    }
  }

  async close(): Promise<void> {
    this.isClosing = true;
    this.collector?.removeAllListeners("message").end(true);
    this.deviceSockets?.listener.close();
    for (const socket of this.udpSockets.splice(0)) socket.close();
    await this.broker?.close();
  }

  private fleetsVia(via: string): number[] {
    return this.headEnd.desks.flatMap(({ roster }, fleet) => (roster.via === via ? [fleet] : []));
  }

  private nameOf(fleet: number): string {
    return (this.headEnd.desks[fleet] as Desk).roster.name;
  }

  private async collect(broker: Address, fleets: number[]): Promise<void> {
    const { headEnd } = this;
    const filters = [...new Set(fleets.flatMap((fleet) => headEnd.filters(fleet)))];
    this.collector = await connectClient(broker, "collector", filters, this.warn);
    this.collector.on("message", (topic, payload) => {
      const fleet =
        (fleets.length > 1 ? fleets.find((candidate) => headEnd.owns(candidate, topic)) : undefined) ??
        (fleets[0] as number);
      const answer = headEnd.receivePublish(fleet, topic, payload);
      if (answer) this.command(fleet, answer.device, answer.payload);
    });
  }

  private command(fleet: number, device: number, payload: Buffer): void {
    const { roster, topics, ids } = this.headEnd.desks[fleet] as Desk;
    if (roster.via === "ws") this.deviceSockets?.send(fleet, device, payload);
    else if (this.commandsInFlight >= 50 * MAX_COMMANDS_IN_FLIGHT)
      this.warn("the broker is not taking commands, so some were not sent");
    else {
      this.commandsInFlight++;
      this.collector?.publish(topics.of(ids.at(device), "command"), payload, { qos: 1 }, () => this.commandsInFlight--);
    }
  }

  private async listenOnUdp(fleet: number): Promise<number> {
    const socket = createSocket({ type: "udp4", recvBufferSize: SOCKET_BUFFER_BYTES });
    this.udpSockets.push(socket);
    await once(socket.bind(0, LOOPBACK), "listening");
    socket.on("error", (error) => this.warn(error.message));
    socket.on("message", (payload, { port, address }) => {
      const answer = this.headEnd.receive(fleet, undefined, payload);
      if (answer) socket.send(answer, port, address);
    });
    return socket.address().port;
  }
}
