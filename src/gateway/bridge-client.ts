import type { MqttClient } from "mqtt";
import type { Publication } from "../bridge/outside.js";
import type { DeviceIds } from "../protocols/addressing/device-ids.js";
import type { Topics } from "../protocols/addressing/topics.js";
import { encodePublish, MAX_PACKET_BYTES } from "../protocols/mqtt/packets.js";
import type { Address, GatewayHost } from "./host.js";
import { connectClient } from "./mqtt-client.js";

/** Well inside the 65,535 packet ids of one client. */
const MAX_UNACKNOWLEDGED = 50_000;
const MAX_BUFFERED_BYTES = 8 * 2 ** 20;
/** Room for a topic and a header, in the packet that a device must read. */
const MAX_COMMAND_BYTES = MAX_PACKET_BYTES - 2048;

/** Bridged mode's real MQTT client. It speaks for one whole fleet. */
export class BridgeClient {
  private unacknowledged = 0;
  private isDestroyed = false;
  private onSettled: (() => void) | undefined;

  private constructor(
    private readonly client: MqttClient,
    private readonly host: GatewayHost,
  ) {}

  static async open(
    fleet: number,
    address: Address,
    topics: Topics,
    ids: DeviceIds,
    host: GatewayHost,
  ): Promise<BridgeClient> {
    const warn = (problem: string): void => host.warn(fleet, problem);
    const client = await connectClient(address, "bridge", [topics.filter("command")], warn);
    host.stats.connectionsOpened++;
    client.on("message", (topic, payload) => {
      const device = ids.indexOf(topics.idIn(topic, "command") ?? "");
      if (device === undefined) warn("a command's topic names no device of the fleet");
      else if (payload.length > MAX_COMMAND_BYTES)
        warn(`a command is longer than the limit of ${MAX_COMMAND_BYTES} bytes`);
      else host.post({ type: "command", fleet, device, payload });
    });
    return new BridgeClient(client, host);
  }

  publish({ fleet, topic, payload, qos, retain, receipt }: Publication): void {
    const { client, host } = this;
    const refuse = (): void => {
      host.stats.lost++;
      if (receipt) host.post({ type: "not-published", fleet, receipt });
    };
    const isFull = client.stream.writableLength > MAX_BUFFERED_BYTES;
    if (isFull || (qos === 0 ? !client.connected : this.unacknowledged >= MAX_UNACKNOWLEDGED)) {
      refuse();
      return;
    }
    host.wrote("next-tick");
    if (qos === 0) {
      this.writePlain(encodePublish(topic, payload, qos, retain, 0));
      return;
    }
    this.unacknowledged++;
    client.publish(topic, payload, { qos, retain }, (error) => {
      if (this.isDestroyed) return;
      if (error) refuse();
      else host.stats.acknowledged++;
      if (!error && receipt) host.post({ type: "published", fleet, receipt });
      if (--this.unacknowledged === 0) this.onSettled?.();
    });
  }

  /** Resolves when the broker has acknowledged everything, and has been told goodbye. */
  async finish(): Promise<void> {
    await new Promise<void>((resolve) => {
      this.onSettled = resolve;
      if (this.unacknowledged === 0) resolve();
    });
    await this.client.endAsync();
  }

  destroy(): void {
    this.host.stats.lost += this.unacknowledged;
    this.isDestroyed = true;
    this.client.end(true);
    this.client.stream.destroy();
  }

  /** QoS 0 leaves no state in the client, and so a PMU stream is spared its cost. A tick's writes go as one. */
  private writePlain(packet: Buffer): void {
    const { stream } = this.client;
    if (stream.writableCorked === 0) {
      stream.cork();
      process.nextTick(() => stream.uncork());
    }
    stream.write(packet);
  }
}
