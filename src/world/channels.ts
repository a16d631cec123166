import { MQTT_DIALECT, WEBSOCKET_DIALECT } from "../bridge/dialects.js";
import { MqttBridge } from "../bridge/mqtt-bridge.js";
import type { BridgeInput, Outside } from "../bridge/outside.js";
import type { Relay } from "../bridge/relay.js";
import type { DeviceDefinition } from "../device/definition.js";
import type { Channel } from "../device/fleet.js";
import type { FleetPlan } from "../device/fleet-plan.js";
import { MqttSession } from "../device/sessions/mqtt.js";
import type { SessionParts } from "../device/sessions/session.js";
import { UdpSession } from "../device/sessions/udp.js";
import { WebSocketSession } from "../device/sessions/websocket.js";
import type { Account } from "../ledger/ledger.js";
import { Datagrams } from "../network/datagrams.js";
import type { Modems } from "../network/modems.js";
import type { StreamHandler } from "../network/stream-end.js";
import { Streams } from "../network/streams.js";
import type { DeviceIds } from "../protocols/addressing/device-ids.js";
import { Topics } from "../protocols/addressing/topics.js";
import { SessionTerms } from "../protocols/mqtt/terms.js";

/** The built-in head-end's port varies from run to run. A fixed name keeps the bytes on the air the same. */
const BUILT_IN_HOST = "head-end";

export interface ChannelParts {
  index: number;
  plan: FleetPlan;
  definition: DeviceDefinition;
  ids: DeviceIds;
  modems: Modems;
  downlink: Account;
  outside: Outside;
  relay: Relay;
  /** Where MQTT sessions end, and whether they begin the run open. */
  mqtt: { isBridged: boolean; startsWarm: boolean };
}

/** A fleet's channel, with the doors by which the outside reaches it. */
export interface WiredChannel extends Channel {
  handleBridgeInput?(input: BridgeInput): void;
  handleDatagram?(payload: Buffer): void;
}

function udpChannel(parts: ChannelParts, sessionParts: SessionParts): WiredChannel {
  const { index, plan, definition, modems, downlink, outside } = parts;
  const datagrams = new Datagrams(modems, {
    up: (_, payload) => outside.sendDatagram(index, payload),
    down: (device, payload) => sessionParts.events.received(device, payload),
  });
  return {
    session: new UdpSession(sessionParts, datagrams),
    handOver: (_, { payload }) => outside.sendDatagram(index, payload),
    handleDatagram(payload) {
      const device = definition.addressee?.(payload) ?? -1;
      if (device >= 0 && device < plan.size) datagrams.send("down", device, payload, downlink.open(device));
      else sessionParts.events.malformed(undefined, "a datagram names no device of the fleet");
    },
  };
}

function mqttChannel(parts: ChannelParts, sessionParts: SessionParts): WiredChannel {
  const { index, plan, ids, modems, downlink, outside, relay, mqtt } = parts;
  const { kernel } = sessionParts;
  const terms = new SessionTerms(ids, new Topics(plan.options.topic, plan.name), plan.keepAlive);
  const streams = (): Streams => session.streams;
  const bridge = mqtt.isBridged
    ? new MqttBridge({ kernel, fleet: index, terms, downlink, outside, streams })
    : undefined;
  const far = bridge ?? relay.handlerFor({ index, dialect: MQTT_DIALECT, downlink });
  const createStreams = (near: StreamHandler): Streams => new Streams(kernel, modems, near, far, mqtt.isBridged);
  const session: MqttSession = new MqttSession(sessionParts, createStreams, terms, mqtt.startsWarm);
  return {
    session,
    assumeFarEnd: (device) => bridge?.assumeSession(device),
    handOver(device, { kind, payload, retain }) {
      const topic = terms.topic(device, kind);
      outside.publish({ fleet: index, device, topic, payload, qos: 0, retain, receipt: undefined });
    },
    handleBridgeInput: (input) => bridge?.handle(input),
  };
}

function webSocketChannel(parts: ChannelParts, sessionParts: SessionParts): WiredChannel {
  const { index, plan, definition, ids, modems, downlink, relay } = parts;
  const url = new URL(plan.options.to ?? `ws://${BUILT_IN_HOST}/${plan.name}`);
  const base = url.pathname.replace(/\/$/, "");
  const pathOf = (device: number): string => `${base}/${encodeURIComponent(ids.at(device))}${url.search}`;
  const far = relay.handlerFor({ index, dialect: WEBSOCKET_DIALECT, downlink });
  const createStreams = (near: StreamHandler): Streams => new Streams(sessionParts.kernel, modems, near, far, false);
  const address = { host: url.host, pathOf, subprotocol: definition.subprotocol };
  return { session: new WebSocketSession(sessionParts, createStreams, address) };
}

const CHANNELS = { udp: udpChannel, mqtt: mqttChannel, ws: webSocketChannel };

/** Joins a fleet's sessions, through the network, to their far ends. */
export function createChannel(parts: ChannelParts, sessionParts: SessionParts): WiredChannel {
  return CHANNELS[parts.plan.via](parts, sessionParts);
}
