import type { IConnackPacket } from "mqtt-packet";
import { type Micros, SECOND } from "../../kernel/time.js";
import type { MqttQos, MqttVersion } from "./packets.js";

/** What a broker allows a client. An MQTT 5 broker says so in its CONNACK. */
export interface BrokerLimits {
  maxUnacknowledged: number;
  maxQos: MqttQos;
  maxPacketBytes: number;
  mayRetain: boolean;
  /** Replaces the client's own. */
  keepAlive: Micros | undefined;
}

/** MQTT 3.1.1 has no way to say it, and Mosquitto acknowledges and discards a QoS 2 message past 20 unreleased ones. */
const UNANNOUNCED_QOS_2_WINDOW = 16;

export function brokerLimits(
  version: MqttVersion,
  qos: MqttQos,
  said: IConnackPacket["properties"] = {},
): BrokerLimits {
  return {
    maxUnacknowledged: said.receiveMaximum || (version === 4 && qos === 2 ? UNANNOUNCED_QOS_2_WINDOW : 0xffff),
    maxQos: Math.min(qos, said.maximumQoS ?? 2) as MqttQos,
    maxPacketBytes: said.maximumPacketSize || Number.POSITIVE_INFINITY,
    mayRetain: said.retainAvailable ?? true,
    keepAlive: said.serverKeepAlive === undefined ? undefined : said.serverKeepAlive * SECOND,
  };
}
