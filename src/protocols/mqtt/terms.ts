import { type Micros, SECOND } from "../../kernel/time.js";
import type { DeviceIds } from "../addressing/device-ids.js";
import type { Topics } from "../addressing/topics.js";
import { encodePacket } from "./packets.js";

export const OFFLINE = Buffer.from("offline");
export const ONLINE = Buffer.from("online");

/** The terms on which a fleet's devices connect: who they are, their keep-alive, their will and their subscription. */
export class SessionTerms {
  /** Whole seconds, as MQTT counts it. Zero turns it off. */
  readonly keepAlive: Micros;

  constructor(
    private readonly ids: DeviceIds,
    private readonly topics: Topics,
    keepAlive: Micros,
  ) {
    this.keepAlive = Math.min(0xffff, Math.ceil(keepAlive / SECOND)) * SECOND;
  }

  topic(device: number, kind: string): string {
    return this.topics.of(this.ids.at(device), kind);
  }

  connectPacket(device: number): Buffer {
    return encodePacket({
      cmd: "connect",
      protocolId: "MQTT",
      protocolVersion: 4,
      clientId: this.ids.at(device),
      clean: true,
      keepalive: this.keepAlive / SECOND,
      will: { topic: this.topic(device, "status"), payload: OFFLINE, qos: 1, retain: false },
    });
  }

  subscribePacket(device: number, messageId: number): Buffer {
    const subscriptions = [{ topic: this.topic(device, "command"), qos: 1 as const }];
    return encodePacket({ cmd: "subscribe", messageId, subscriptions });
  }
}
