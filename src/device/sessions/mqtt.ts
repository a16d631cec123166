import { DecodeError } from "../../kernel/errors.js";
import { type Micros, SECOND } from "../../kernel/time.js";
import { streamBytes } from "../../network/segment.js";
import type { StreamEnd, StreamHandler } from "../../network/stream-end.js";
import type { Streams } from "../../network/streams.js";
import {
  decodePacket,
  encodePuback,
  encodePublish,
  type MqttPacket,
  measurePacket,
  PINGREQ,
  publishBytes,
} from "../../protocols/mqtt/packets.js";
import { ONLINE, type SessionTerms } from "../../protocols/mqtt/terms.js";
import { Reassembler } from "../../protocols/reassembler.js";
import type { Outgoing, SessionParts } from "./session.js";
import { StreamSession } from "./stream-session.js";

/** Assumption: a device waits one keep-alive for the answer to a ping, within these bounds. */
const MIN_PING_WAIT: Micros = 10 * SECOND;
const MAX_PING_WAIT: Micros = 60 * SECOND;
/** MQTT 3.1.1, table 3.1, from code 1. */
const REFUSALS = ["protocol version", "client id", "server unavailable", "bad user name or password", "not authorised"];
const SUBSCRIPTION_REFUSED = 0x80;

/** Each device's own MQTT 3.1.1 client: a clean session with a will, subscribed to its commands. */
export class MqttSession extends StreamSession {
  private readonly packets = new Reassembler(measurePacket);
  private readonly packetIds = this.rows.column();
  private readonly awaitsPong = this.rows.column();

  constructor(
    parts: SessionParts,
    createStreams: (near: StreamHandler) => Streams,
    private readonly terms: SessionTerms,
    readonly startsWarm: boolean,
  ) {
    super(parts, createStreams);
  }

  airBytes(kind: string, payloadBytes: number): number {
    const longestTopic = this.terms.topic(this.parts.size - 1, kind);
    return streamBytes(publishBytes(Buffer.byteLength(longestTopic), payloadBytes, this.parts.options.qos));
  }

  protected greet(end: StreamEnd): void {
    end.write(this.terms.connectPacket(end.device));
  }

  protected read(end: StreamEnd, bytes: Buffer): void {
    for (const packet of this.packets.push(end.device, bytes)) {
      if (this.isInUse(end)) this.handle(end, decodePacket(packet));
    }
  }

  protected transmit(end: StreamEnd, outgoing: Outgoing): void {
    const { kind, payload, needsAck, retain, message } = outgoing;
    const topic = this.terms.topic(end.device, kind);
    if (needsAck) outgoing.packetId = this.nextPacketId(end.device);
    end.write(encodePublish(topic, payload, needsAck ? 1 : 0, retain, outgoing.packetId), message);
    this.restartKeepAlive(end.device);
  }

  protected resume(device: number, isReturn: boolean): void {
    // The peer may have published this device's will meanwhile.
    if (isReturn)
      this.streams.nearEnd(device)?.write(encodePublish(this.terms.topic(device, "status"), ONLINE, 0, false, 0));
    this.restartKeepAlive(device);
  }

  protected idle(device: number): void {
    if (this.awaitsPong.get(device)) {
      this.reconnect(device);
      return;
    }
    this.awaitsPong.set(device, 1);
    this.streams.nearEnd(device)?.write(PINGREQ);
    const wait = Math.min(MAX_PING_WAIT, Math.max(MIN_PING_WAIT, this.terms.keepAlive));
    this.timer.set(device, this.parts.kernel.now + wait);
  }

  protected forget(device: number): void {
    this.packets.reset(device);
    this.awaitsPong.set(device, 0);
  }

  private handle(end: StreamEnd, packet: MqttPacket): void {
    const { device } = end;
    const { events } = this.parts;
    if ((packet.cmd === "connack") === this.isOpen(device)) {
      throw new DecodeError(
        `MQTT ${packet.cmd.toUpperCase()} came ${this.isOpen(device) ? "twice" : "before CONNACK"}`,
      );
    }
    switch (packet.cmd) {
      case "connack":
        this.handleConnack(end, packet.returnCode ?? 0);
        break;
      case "puback":
        this.acknowledge(device, packet.messageId ?? 0);
        break;
      case "publish":
        if (packet.qos === 1) end.write(encodePuback(packet.messageId));
        events.received(device, packet.payload);
        break;
      case "pingresp":
        this.awaitsPong.set(device, 0);
        this.restartKeepAlive(device);
        break;
      case "suback":
        if (packet.granted[0] === SUBSCRIPTION_REFUSED)
          events.refused(device, "the broker refused the command subscription");
        break;
      default:
        throw new DecodeError(`MQTT ${packet.cmd.toUpperCase()} is not something that a broker sends here`);
    }
  }

  private handleConnack(end: StreamEnd, code: number): void {
    if (code === 0) {
      end.write(this.terms.subscribePacket(end.device, this.nextPacketId(end.device)));
      this.accepted(end.device);
      return;
    }
    this.parts.events.refused(end.device, `the broker refused the connection: ${REFUSALS[code - 1] ?? `code ${code}`}`);
    this.reconnect(end.device);
  }

  private acknowledge(device: number, packetId: number): void {
    const outbox = this.outboxes.get(device) ?? [];
    const place = outbox.findIndex((outgoing) => outgoing.packetId === packetId);
    if (place < 0) return;
    const wasFull = !this.hasRoom(device);
    (place === 0 ? outbox.shift() : outbox.splice(place, 1)[0])?.message?.release();
    if (outbox.length === 0) this.outboxes.delete(device);
    if (wasFull && this.hasRoom(device)) this.parts.events.drained(device);
  }

  private nextPacketId(device: number): number {
    const id = (this.packetIds.get(device) % 0xffff) + 1;
    this.packetIds.set(device, id);
    return id;
  }

  private restartKeepAlive(device: number): void {
    const { keepAlive } = this.terms;
    if (keepAlive > 0 && !this.awaitsPong.get(device)) this.timer.set(device, this.parts.kernel.now + keepAlive);
  }
}
