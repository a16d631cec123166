import type { HeadEnd } from "../apps/head-end.js";
import type { Input, Outside, Publication } from "../bridge/outside.js";
import type { FleetPlan } from "../device/fleet-plan.js";
import { encodeFrame, OPCODE } from "../protocols/websocket/frames.js";
import { upgradeResponse } from "../protocols/websocket/handshake.js";
import { WebSocketReader } from "../protocols/websocket/reader.js";

export type Receiver = Pick<HeadEnd, "receive" | "receivePublish">;

interface WebSocketPeer {
  fleet: number;
  device: number;
  reader: WebSocketReader;
}

/** The outside of a simulation: it stands in for the sockets and the broker, and reaches the head-end's apps at once. */
export class MemoryLink implements Outside {
  private readonly peers = new Map<number, WebSocketPeer>();
  /** For each fleet, the connection on which each device last completed its upgrade. */
  private readonly openConnections: Map<number, number>[];

  constructor(
    private readonly fleets: readonly FleetPlan[],
    private readonly headEnd: Receiver,
    private readonly answer: (input: Input) => void,
    readonly complain: Outside["complain"],
  ) {
    this.openConnections = fleets.map(() => new Map());
  }

  /** Sends what the head-end has for a device. */
  command(fleet: number, device: number, payload: Buffer): void {
    const { via, format } = this.fleets[fleet] as FleetPlan;
    const connection = this.openConnections[fleet]?.get(device);
    if (via === "mqtt") this.answer({ type: "command", fleet, device, payload });
    else if (connection !== undefined) {
      const bytes = encodeFrame(format.protocol === "ocpp" ? OPCODE.text : OPCODE.binary, payload);
      this.answer({ type: "data", connection, bytes });
    }
  }

  dial(connection: number, fleet: number, device: number): void {
    this.peers.set(connection, { fleet, device, reader: new WebSocketReader() });
    this.answer({ type: "connected", connection });
  }

  write(connection: number, bytes: Buffer): void {
    const peer = this.peers.get(connection);
    if (!peer) return;
    for (const item of peer.reader.push(bytes)) {
      if (item.type === "message") this.deliver(peer.fleet, peer.device, item.payload);
      if (item.type !== "head") continue;
      this.openConnections[peer.fleet]?.set(peer.device, connection);
      this.answer({ type: "data", connection, bytes: upgradeResponse(item.text) });
    }
  }

  end(connection: number): void {
    this.answer({ type: "ended", connection });
    this.reset(connection);
  }

  reset(connection: number): void {
    const peer = this.peers.get(connection);
    const open = peer && this.openConnections[peer.fleet];
    if (peer && open?.get(peer.device) === connection) open.delete(peer.device);
    this.peers.delete(connection);
  }

  setReading(): void {}

  sendDatagram(fleet: number, payload: Buffer): void {
    const reply = this.headEnd.receive(fleet, undefined, payload);
    if (reply) this.answer({ type: "datagram", fleet, payload: reply });
  }

  publish({ fleet, topic, payload, receipt }: Publication): void {
    if (receipt) this.answer({ type: "published", fleet, receipt });
    const reply = this.headEnd.receivePublish(fleet, topic, payload);
    if (reply) this.command(fleet, reply.device, reply.payload);
  }

  private deliver(fleet: number, device: number, payload: Buffer): void {
    const reply = this.headEnd.receive(fleet, device, payload);
    if (reply) this.command(fleet, device, reply);
  }
}
