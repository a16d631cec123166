import { generate, type Packet, parser, writeToStream } from "mqtt-packet";
import { DecodeError, messageOf } from "../../kernel/errors.js";
import { ByteReader, textBytes, writeText } from "../bytes.js";
import type { Measure } from "../reassembler.js";

// MQTT 3.1.1. PUBLISH and PUBACK carry nearly all the traffic and are coded here, several times faster than by
// mqtt-packet, which codes the rest and is what the tests hold these two to.

export const MAX_PACKET_BYTES = 256 * 1024;

// Otherwise the first packet builds 65,536 buffers, which stalls the thread for tens of milliseconds.
writeToStream.cacheNumbers = false;

const PUBLISH = 3;
const PUBACK = 4;

export type MqttQos = 0 | 1;

export interface Publish {
  cmd: "publish";
  topic: string;
  payload: Buffer;
  qos: MqttQos;
  retain: boolean;
  /** 0 at QoS 0. */
  messageId: number;
}

export type MqttPacket = Publish | Exclude<Packet, { cmd: "publish" }>;

export const PINGREQ = generate({ cmd: "pingreq" });
export const PINGRESP = generate({ cmd: "pingresp" });
export const DISCONNECT = generate({ cmd: "disconnect" });

export const measurePacket: Measure = (bytes, offset) => {
  let length = 0;
  for (let i = 1; i <= 4; i++) {
    const byte = bytes[offset + i];
    if (byte === undefined) return undefined;
    length += (byte & 0x7f) << (7 * (i - 1));
    if (length > MAX_PACKET_BYTES) break;
    if (byte < 0x80) return 1 + i + length;
  }
  throw new DecodeError(`MQTT packet is longer than the limit of ${MAX_PACKET_BYTES} bytes`);
};

export const isPublish = (packet: Buffer): boolean => (packet[0] as number) >> 4 === PUBLISH;

const lengthFieldBytes = (length: number): number => (length < 128 ? 1 : length < 16_384 ? 2 : 3);

export function publishBytes(topicBytes: number, payloadBytes: number, qos: MqttQos): number {
  const length = 2 + topicBytes + 2 * qos + payloadBytes;
  return 1 + lengthFieldBytes(length) + length;
}

export function encodePublish(
  topic: string,
  payload: Buffer,
  qos: MqttQos,
  retain: boolean,
  messageId: number,
): Buffer {
  const topicBytes = textBytes(topic);
  const packet = Buffer.allocUnsafe(publishBytes(topicBytes, payload.length, qos));
  let offset = 0;
  packet[offset++] = (PUBLISH << 4) | (qos << 1) | (retain ? 1 : 0);
  let length = 2 + topicBytes + 2 * qos + payload.length;
  for (; length >= 0x80; length >>= 7) packet[offset++] = (length & 0x7f) | 0x80;
  packet[offset++] = length;
  offset = packet.writeUInt16BE(topicBytes, offset);
  offset += writeText(packet, topic, offset);
  if (qos > 0) offset = packet.writeUInt16BE(messageId, offset);
  packet.set(payload, offset);
  return packet;
}

export function encodePuback(messageId: number): Buffer {
  const packet = Buffer.allocUnsafe(4);
  packet.writeUInt32BE((PUBACK << 28) + (2 << 16) + messageId);
  return packet;
}

export { generate as encodePacket };

/** Decodes one whole packet, as `measurePacket` cuts them. */
export function decodePacket(packet: Buffer): MqttPacket {
  const reader = new ByteReader(packet, "MQTT packet");
  const header = reader.u8();
  if (header === PUBACK << 4 && packet.length === 4) return { cmd: "puback", messageId: packet.readUInt16BE(2) };
  if (header >> 4 !== PUBLISH) return decodeByLibrary(packet);
  while (reader.u8() >= 0x80);
  const qos = (header >> 1) & 3;
  if (qos !== 0 && qos !== 1) return reader.fail(`has QoS ${qos}, above what was subscribed`);
  const topic = reader.text(reader.u16(), "utf8");
  const messageId = qos > 0 ? reader.u16() : 0;
  return { cmd: "publish", topic, qos, retain: (header & 1) === 1, messageId, payload: reader.bytes(reader.remaining) };
}

let decoded: Packet | Error | undefined;
const keep = (result: Packet | Error): void => {
  decoded = result;
};
const newParser = (): ReturnType<typeof parser> => parser().on("packet", keep).on("error", keep);
/** It is only ever given whole packets, so one parser serves every session. */
let shared = newParser();

function decodeByLibrary(packet: Buffer): MqttPacket {
  let result: Packet | Error | undefined;
  try {
    shared.parse(packet);
    result = decoded;
  } catch (error) {
    result = new Error(messageOf(error));
  }
  decoded = undefined;
  if (result !== undefined && !(result instanceof Error) && result.cmd !== "publish") return result;
  shared = newParser();
  throw new DecodeError(`MQTT packet is malformed: ${result instanceof Error ? result.message : "it is incomplete"}`);
}
