import type { MqttClient } from "mqtt";
import type { IPubackPacket } from "mqtt-packet";
import type { Publication } from "../bridge/outside.js";
import { Fifo } from "../kernel/fifo.js";
import type { DeviceIds } from "../protocols/addressing/device-ids.js";
import type { Topics } from "../protocols/addressing/topics.js";
import { type BrokerLimits, brokerLimits } from "../protocols/mqtt/limits.js";
import { encodePublish, MAX_PACKET_BYTES, type MqttQos, publishBytes } from "../protocols/mqtt/packets.js";
import { FIRST_FAILURE, reasonOf } from "../protocols/mqtt/reasons.js";
import type { GatewayHost } from "./host.js";
import { type ClientTerms, connectClient } from "./mqtt-client.js";

/** Well inside the 65,535 packet ids of one client. */
const MAX_UNACKNOWLEDGED = 50_000;
const MAX_BUFFERED_BYTES = 8 * 2 ** 20;
/** Room for a topic and a header, in the packet that a device must read. */
const MAX_COMMAND_BYTES = MAX_PACKET_BYTES - 2048;

export interface BridgeTerms extends Pick<ClientTerms, "dialler" | "login" | "version"> {
  fleet: number;
  qos: MqttQos;
  topics: Topics;
  ids: DeviceIds;
}

/** Bridged mode's real MQTT client. It speaks for one whole fleet, within the broker's limits, which mqtt leaves to us. */
export class BridgeClient {
  private client!: MqttClient;
  private limits!: BrokerLimits;
  private readonly waiting = new Fifo<Publication>();
  /** By packet id, oldest first. */
  private readonly awaitingPuback = new Map<number, Publication>();
  private readonly withLibrary = new Set<Publication>();
  /** From the broker's acceptance of a connection, and the repeats that follow it, until that closes. */
  private isOpen = false;
  /** Room beyond the usual buffer for bulk publications, whose number the fleet's size bounds. */
  private bulkBytes = 0;
  private isDestroyed = false;
  private onSettled: (() => void) | undefined;

  constructor(
    private readonly terms: BridgeTerms,
    private readonly host: GatewayHost,
  ) {}

  private get inFlight(): number {
    return this.awaitingPuback.size + this.withLibrary.size;
  }

  private get unacknowledged(): number {
    return this.inFlight + this.waiting.length;
  }

  /** Has no unit. It falls as the broker reads and acknowledges. */
  get backlog(): number {
    return this.unacknowledged + this.client.stream.writableLength;
  }

  async open(): Promise<this> {
    const { host, warn } = this;
    const { topics, version, qos } = this.terms;
    this.client = await connectClient({
      ...this.terms,
      role: "bridge",
      filters: topics.subscriptions(),
      onMessage: (topic, payload) => this.hear(topic, payload),
      qos: 1,
      warn,
      onConnect: ({ properties }) => {
        // Wills go at QoS 1, whatever the fleet's.
        this.limits = brokerLimits(version, qos || 1, properties);
        if (this.limits.maxQos < qos)
          warn(`the broker allows no more than QoS ${this.limits.maxQos}, so the bridge uses that`);
        this.isOpen = true;
        for (const [packetId, publication] of this.awaitingPuback) this.writePublish(publication, 1, packetId);
      },
    });
    this.client
      .on("packetreceive", (packet) => packet.cmd === "puback" && this.hearPuback(packet))
      .on("close", () => {
        this.isOpen = false;
      });
    host.stats.connectionsOpened++;
    return this;
  }

  publish(publication: Publication): void {
    const { client, limits } = this;
    const { topic, payload } = publication;
    const { version } = this.terms;
    const qos = this.qosOf(publication);
    if (client.stream.writableLength === 0) this.bulkBytes = 0;
    if (publication.isBulk) this.bulkBytes += publishBytes(Buffer.byteLength(topic), payload.length, qos, version);
    const isFull = client.stream.writableLength > MAX_BUFFERED_BYTES + this.bulkBytes;
    if (isFull || (qos === 0 ? !client.connected : this.unacknowledged >= MAX_UNACKNOWLEDGED)) {
      this.settle(publication, "not-published");
      return;
    }
    if (version === 5 && publishBytes(Buffer.byteLength(topic), payload.length, qos, version) > limits.maxPacketBytes) {
      this.warn(`a message is past the broker's limit of ${limits.maxPacketBytes} bytes`);
      this.settle(publication, "rejected");
      return;
    }
    this.host.wrote("next-tick");
    if (qos > 0) {
      this.waiting.push(publication);
      this.sendWaiting();
      return;
    }
    this.writePublish(publication, 0, 0);
    if (publication.receipt) this.settle(publication, "published");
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
    for (const { cargo } of [...this.awaitingPuback.values(), ...this.withLibrary]) cargo?.loseOnHost();
    while (this.waiting.length > 0) this.waiting.shift()?.cargo?.loseOnHost();
    this.isDestroyed = true;
    this.client.end(true);
    this.client.stream.destroy();
  }

  private readonly warn = (problem: string): void => this.host.warn(this.terms.fleet, problem);

  private hear(topic: string, payload: Buffer): void {
    const { host, warn } = this;
    const { fleet, topics, ids } = this.terms;
    const kind = topics.commandKinds.find((candidate) => topics.idIn(topic, candidate) !== undefined) ?? "command";
    const device = ids.indexOf(topics.idIn(topic, kind) ?? "");
    if (payload.length > MAX_COMMAND_BYTES) warn(`a command is longer than the limit of ${MAX_COMMAND_BYTES} bytes`);
    else if (topic === topics.broadcast) host.post({ type: "broadcast", fleet, payload });
    else if (device === undefined) warn("a command's topic names no device of the fleet");
    else host.post({ type: "command", fleet, device, payload, ...(kind !== "command" && { kind }) });
  }

  private qosOf({ qos }: Publication): MqttQos {
    return qos < this.limits.maxQos ? qos : this.limits.maxQos;
  }

  private sendWaiting(): void {
    while (this.waiting.length > 0 && this.inFlight < this.limits.maxUnacknowledged) {
      const publication = this.waiting.shift() as Publication;
      if (this.qosOf(publication) === 1) this.sendAtLeastOnce(publication);
      else this.sendByLibrary(publication);
    }
  }

  /** QoS 1 carries nearly all the traffic, so it is spared the library's store and its many small writes. */
  private sendAtLeastOnce(publication: Publication): void {
    const packetId = this.client.messageIdProvider.allocate() as number;
    this.awaitingPuback.set(packetId, publication);
    if (this.isOpen) this.writePublish(publication, 1, packetId);
  }

  private sendByLibrary(publication: Publication): void {
    const { topic, payload, retain } = publication;
    const options = { qos: this.qosOf(publication), retain: retain && this.limits.mayRetain };
    this.withLibrary.add(publication);
    this.client.publish(topic, payload, options, (error) => {
      this.withLibrary.delete(publication);
      this.answered(publication, error && "code" in error ? Number(error.code) : 0, Boolean(error));
    });
  }

  /** The library passes over an acknowledgement of what it did not send. */
  private hearPuback({ messageId = 0, reasonCode = 0 }: IPubackPacket): void {
    const publication = this.awaitingPuback.get(messageId);
    this.awaitingPuback.delete(messageId);
    if (publication) this.answered(publication, reasonCode, false);
  }

  private answered(publication: Publication, code: number, hasFailed: boolean): void {
    if (this.isDestroyed) return;
    if (code >= FIRST_FAILURE) this.warn(`the broker rejected a message: ${reasonOf(code)}`);
    this.settle(publication, code >= FIRST_FAILURE ? "rejected" : hasFailed ? "not-published" : "published");
    this.sendWaiting();
    if (this.unacknowledged === 0) this.onSettled?.();
  }

  private settle({ fleet, receipt, cargo }: Publication, type: "published" | "rejected" | "not-published"): void {
    this.host.stats[type === "published" ? "acknowledged" : "lost"]++;
    if (type !== "published") cargo?.loseOnHost();
    if (receipt) this.host.post({ type, fleet, receipt });
  }

  /** A tick's writes go as one. */
  private writePublish({ topic, payload, retain }: Publication, qos: MqttQos, packetId: number): void {
    const { stream } = this.client;
    if (stream.writableCorked === 0) {
      stream.cork();
      process.nextTick(() => stream.uncork());
    }
    stream.write(encodePublish(topic, payload, qos, retain && this.limits.mayRetain, packetId, this.terms.version));
  }
}
