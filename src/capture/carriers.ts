import { ByteReader } from "../protocols/bytes.js";
import { isPublish, measurePacket } from "../protocols/mqtt/packets.js";
import { Reassembler } from "../protocols/reassembler.js";
import { WebSocketReader } from "../protocols/websocket/reader.js";
import { mqttConnectLevel } from "./signatures.js";

export interface Carried {
  payload: Buffer;
  topic?: string;
}

/** Takes the messages out of both sides of one connection. It keeps the chunks, and throws a DecodeError when lost. */
export interface Carrier {
  push(side: 0 | 1, chunk: Buffer): Iterable<Carried>;
}

export const MQTT_5 = 5;

function variableInteger(reader: ByteReader): number {
  let value = 0;
  for (let shift = 0; shift < 28; shift += 7) {
    const byte = reader.u8();
    value += (byte & 0x7f) << shift;
    if (byte < 0x80) return value;
  }
  return reader.fail("has a length of more than four bytes");
}

export function readPublish(packet: Buffer, hasProperties: boolean): Carried {
  const reader = new ByteReader(packet, "MQTT publish");
  const qos = (reader.u8() >> 1) & 3;
  variableInteger(reader);
  const topic = reader.text(reader.u16(), "utf8");
  if (qos > 0) reader.u16();
  if (hasProperties) reader.skip(variableInteger(reader));
  return { topic, payload: reader.bytes(reader.remaining) };
}

export class MqttCarrier implements Carrier {
  private readonly packets = new Reassembler(measurePacket);
  /** A session whose CONNECT was not seen is taken for 3.1.1. */
  private level: number | undefined;

  *push(side: 0 | 1, chunk: Buffer): Generator<Carried> {
    for (const packet of this.packets.push(side, chunk)) {
      if (isPublish(packet)) yield readPublish(packet, this.level === MQTT_5);
      else this.level ??= mqttConnectLevel(packet);
    }
  }
}

export class WebSocketCarrier implements Carrier {
  private readonly readers = [new WebSocketReader(), new WebSocketReader()] as const;
  private mqtt: MqttCarrier | undefined;

  *push(side: 0 | 1, chunk: Buffer): Generator<Carried> {
    for (const item of this.readers[side].push(chunk)) {
      if (item.type === "head" && /^sec-websocket-protocol:.*mqtt/im.test(item.text)) this.mqtt ??= new MqttCarrier();
      if (item.type !== "message") continue;
      if (this.mqtt) yield* this.mqtt.push(side, item.payload);
      else yield { payload: item.payload };
    }
  }
}
