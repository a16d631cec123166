import { Column } from "../kernel/column.js";
import type { Kernel } from "../kernel/kernel.js";
import { TimerBank } from "../kernel/timers.js";
import type { Account } from "../ledger/ledger.js";
import type { StreamEnd, StreamHandler } from "../network/stream-end.js";
import type { Streams } from "../network/streams.js";
import {
  decodePacket,
  encodePacket,
  encodePuback,
  encodePublish,
  type MqttPacket,
  measurePacket,
  PINGRESP,
} from "../protocols/mqtt/packets.js";
import { OFFLINE, type SessionTerms } from "../protocols/mqtt/terms.js";
import { Reassembler } from "../protocols/reassembler.js";
import type { BridgeInput, Outside } from "./outside.js";

const CONNACK = encodePacket({ cmd: "connack", returnCode: 0, sessionPresent: false });
/** MQTT 3.1.1, 3.1.2.10: a server waits one and a half keep-alives. */
const KEEP_ALIVE_GRACE = 1.5;
const NO_SESSION = 0;

export interface BridgeParts {
  kernel: Kernel;
  fleet: number;
  terms: SessionTerms;
  downlink: Account;
  outside: Outside;
  streams(): Streams;
}

/**
 * Bridged mode: the broker's side of one fleet's MQTT sessions. It forwards what they publish, acknowledges it only
 * once the real broker has, and publishes a device's will as that broker would.
 */
export class MqttBridge implements StreamHandler {
  /** The serial, plus one, of the stream that holds each device's session. */
  private readonly sessions = Column.int32();
  private readonly packets = new Reassembler(measurePacket);
  private readonly expiry: TimerBank;
  private lastPacketId = 0;

  constructor(private readonly parts: BridgeParts) {
    this.expiry = new TimerBank(parts.kernel, 0, (device) => this.dropSession(device));
  }

  /** The device connected before the run began. */
  assumeSession(device: number): void {
    this.sessions.set(device, 1);
    this.noteActivity(device);
  }

  opened(end: StreamEnd): void {
    this.packets.reset(end.device);
    end.accept();
  }

  data(end: StreamEnd, bytes: Buffer): void {
    // A device's flow keeps order, so the last of an old stream's data comes before the SYN of the next.
    for (const packet of this.packets.push(end.device, bytes)) this.handlePacket(end, decodePacket(packet));
  }

  ended(end: StreamEnd): void {
    end.end();
    this.closed(end);
  }

  closed(end: StreamEnd): void {
    if (this.holdsSession(end)) this.publishWill(end.device);
  }

  handle(input: BridgeInput): void {
    if (input.type === "command") {
      this.sendCommand(input.device, input.payload);
      return;
    }
    const { device, serial, packetId } = input.receipt;
    if (input.type === "published") this.parts.streams().farEnd(device, serial)?.write(encodePuback(packetId));
    // MQTT repeats a message only on a new connection.
    else if (this.sessions.get(device) === serial + 1) this.dropSession(device);
  }

  private handlePacket(end: StreamEnd, packet: MqttPacket): void {
    const { device } = end;
    if (packet.cmd === "publish") {
      const { topic, payload, qos, retain, messageId } = packet;
      const receipt = qos > 0 ? { device, serial: end.wire.serial, packetId: messageId } : undefined;
      this.parts.outside.publish({ fleet: this.parts.fleet, device, topic, payload, qos, retain, receipt });
    } else if (packet.cmd === "connect") {
      if (this.sessions.get(device) !== NO_SESSION) this.publishWill(device);
      this.sessions.set(device, end.wire.serial + 1);
      end.write(CONNACK);
    } else if (packet.cmd === "subscribe") {
      end.write(encodePacket({ cmd: "suback", messageId: packet.messageId ?? 0, granted: [1] }));
    } else if (packet.cmd === "pingreq") end.write(PINGRESP);
    this.noteActivity(device);
  }

  private sendCommand(device: number, payload: Buffer): void {
    const message = this.parts.downlink.open(device);
    const end = this.sessionEnd(device);
    if (!end || end.isFull) {
      message.release(end ? "queue-full" : "not-connected");
      return;
    }
    this.lastPacketId = (this.lastPacketId % 0xffff) + 1;
    end.write(encodePublish(this.parts.terms.topic(device, "command"), payload, 1, false, this.lastPacketId), message);
    message.release();
  }

  private holdsSession(end: StreamEnd): boolean {
    return this.sessions.get(end.device) === end.wire.serial + 1;
  }

  private sessionEnd(device: number): StreamEnd | undefined {
    return this.parts.streams().farEnd(device, this.sessions.get(device) - 1);
  }

  private noteActivity(device: number): void {
    const { kernel, terms } = this.parts;
    if (terms.keepAlive > 0) this.expiry.set(device, kernel.now + KEEP_ALIVE_GRACE * terms.keepAlive);
  }

  private dropSession(device: number): void {
    this.sessionEnd(device)?.abort();
    this.publishWill(device);
  }

  private publishWill(device: number): void {
    const { outside, fleet, terms } = this.parts;
    this.sessions.set(device, NO_SESSION);
    this.expiry.clear(device);
    const topic = terms.topic(device, "status");
    outside.publish({ fleet, device, topic, payload: OFFLINE, qos: 1, retain: false, receipt: undefined });
  }
}
