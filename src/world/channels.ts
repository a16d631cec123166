import { PROXY } from "../../devices/registry.js";
import type { RelayedSide } from "../bridge/connection.js";
import { bareDialect, type Dialect, mqttDialect, webSocketDialect } from "../bridge/dialects.js";
import { MqttBridge } from "../bridge/mqtt-bridge.js";
import type { FleetInput, Outside } from "../bridge/outside.js";
import type { Relay } from "../bridge/relay.js";
import type { Channel, FleetParts } from "../device/fleet.js";
import { MqttSession } from "../device/sessions/mqtt.js";
import type { SessionParts } from "../device/sessions/session.js";
import { TcpSession } from "../device/sessions/tcp.js";
import { UdpSession } from "../device/sessions/udp.js";
import { WebSocketSession } from "../device/sessions/websocket.js";
import { ceilTo, SECOND } from "../kernel/time.js";
import { sendDatagram } from "../network/datagrams.js";
import { envelopeFor } from "../network/envelope.js";
import type { StreamHandler } from "../network/stream-end.js";
import { Streams } from "../network/streams.js";
import { Logins } from "../protocols/addressing/logins.js";
import { Topics } from "../protocols/addressing/topics.js";
import { framingOf } from "../protocols/framing.js";
import { encodePublish } from "../protocols/mqtt/packets.js";
import { SessionTerms } from "../protocols/mqtt/terms.js";
import { proxyChannel } from "./proxy-channel.js";
import { serverChannel } from "./server-channel.js";

/** The built-in head-end's port varies from run to run. A fixed name keeps the bytes on the air the same. */
const BUILT_IN_HOST = "head-end";
/** The live connection, and one that a power cut left silent. */
const MAX_CONNECTIONS_PER_DEVICE = 2;

export interface ChannelParts
  extends Pick<FleetParts, "plan" | "definition" | "ids" | "modems" | "accounts" | "peer" | "listening"> {
  index: number;
  outside: Outside;
  relay: Relay;
  /** Where MQTT sessions end, and whether they begin the run open. */
  mqtt: { isBridged: boolean; startsWarm: boolean };
}

/** A fleet's channel, with the door by which the outside reaches it. */
export interface WiredChannel extends Channel {
  handle?(input: FleetInput): void;
}

/** Gives each of a fleet's streams a real connection. */
function relayed(parts: ChannelParts, { kernel }: SessionParts, dialect: Dialect) {
  const { index, plan, modems, accounts, peer, relay } = parts;
  const side: RelayedSide = {
    fleet: index,
    dialect,
    account: accounts.down,
    peer,
    maxPerDevice: MAX_CONNECTIONS_PER_DEVICE,
    // A device that can be heard speaks once in each keep-alive, and a broker waits half as long again.
    patience: plan.via === "mqtt" && plan.keepAlive > 0 ? 1.25 * ceilTo(plan.keepAlive, SECOND) : undefined,
  };
  const createStreams = (near: StreamHandler): Streams =>
    new Streams(kernel, modems, near, relay.handlerFor(side), false, envelopeFor(plan.wrapping));
  const hangUp: Channel["hangUp"] = (device, parting) => relay.hangUp(side, device, parting);
  return { createStreams, hangUp };
}

function udpChannel(parts: ChannelParts, sessionParts: SessionParts): WiredChannel {
  const { index, definition, modems, accounts, outside } = parts;
  const { events } = sessionParts;
  const reachFarEdge = (device: number, payload: Buffer): void => {
    modems.tap?.datagram({ device, serial: 0 }, "up", payload);
    outside.sendDatagram(index, device, payload);
  };
  const reachDevice = (device: number, payload: Buffer): void => events.received(device, payload);
  return {
    session: new UdpSession(sessionParts, modems, reachFarEdge),
    handOver: (device, { payload }) => reachFarEdge(device, payload),
    handle(input) {
      if (input.type !== "datagram") return;
      const { payload } = input;
      const device = definition.addressee?.(payload) ?? -1;
      if (!(device >= 0 && device < modems.size))
        return events.malformed(undefined, "a datagram names no device of the fleet");
      modems.tap?.datagram({ device, serial: 0 }, "down", payload);
      const message = accounts.down.open(device).labelled("message", payload.length);
      sendDatagram(modems, "down", device, payload, message, reachDevice);
    },
  };
}

function mqttChannel(parts: ChannelParts, sessionParts: SessionParts): WiredChannel {
  const { index, plan, ids, modems, accounts, peer, outside, mqtt } = parts;
  const { kernel } = sessionParts;
  const { name, options, logins, mqttVersion: version, keepAlive } = plan;
  const terms = new SessionTerms(ids, new Topics(options.topic, name), new Logins(logins, name, ids), {
    ...options,
    version,
    keepAlive,
  });
  if (!mqtt.isBridged) {
    const { createStreams, hangUp } = relayed(parts, sessionParts, mqttDialect(version));
    return { session: new MqttSession(sessionParts, createStreams, terms, false), hangUp };
  }
  const streams = (): Streams => session.streams;
  const bridge = new MqttBridge({ kernel, fleet: index, terms, downlink: accounts.down, peer, outside, streams });
  const createStreams = (near: StreamHandler): Streams =>
    new Streams(kernel, modems, near, bridge, true, envelopeFor(plan.wrapping));
  const session: MqttSession = new MqttSession(sessionParts, createStreams, terms, mqtt.startsWarm);
  return {
    session,
    assumeFarEnd(device) {
      bridge.assumeSession(device);
      // A capture's reader tells the versions apart only by the CONNECT.
      if (version === 5) modems.tap?.data({ device, serial: 0 }, "up", terms.connectPacket(device));
    },
    handOver(device, { kind, payload, retain }) {
      const topic = terms.topic(device, kind);
      modems.tap?.data({ device, serial: 0 }, "up", encodePublish(topic, payload, 0, retain, 0, version));
      outside.publish({ fleet: index, device, topic, payload, qos: 0, retain, receipt: undefined });
    },
    hangUp: (device, parting) => bridge.hangUp(device, parting),
    handle(input) {
      if ("receipt" in input || input.type === "command") bridge.handle(input);
    },
  };
}

function webSocketChannel(parts: ChannelParts, sessionParts: SessionParts): WiredChannel {
  const { plan, definition, ids } = parts;
  const url = new URL(plan.options.to ?? `ws://${BUILT_IN_HOST}/${plan.name}`);
  const base = url.pathname.replace(/\/$/, "");
  const pathOf = (device: number): string => `${base}/${encodeURIComponent(ids.at(device))}${url.search}`;
  const logins = new Logins(plan.logins, plan.name, ids);
  const address = { host: url.host, pathOf, subprotocol: definition.subprotocol, logins };
  const { createStreams, hangUp } = relayed(parts, sessionParts, webSocketDialect(plan.format.protocol === "ocpp"));
  return { session: new WebSocketSession(sessionParts, createStreams, address), hangUp };
}

function tcpChannel(parts: ChannelParts, sessionParts: SessionParts): WiredChannel {
  const framing = framingOf(parts.plan.format);
  const { createStreams, hangUp } = relayed(parts, sessionParts, bareDialect(framing));
  return { session: new TcpSession(sessionParts, createStreams, framing), hangUp };
}

const CHANNELS = { udp: udpChannel, mqtt: mqttChannel, ws: webSocketChannel, tcp: tcpChannel };

/** Joins a fleet's sessions, through the network, to their far ends. */
export function createChannel(parts: ChannelParts, sessionParts: SessionParts): WiredChannel {
  if (parts.listening) return serverChannel(parts, sessionParts, parts.listening);
  return (parts.plan.device === PROXY ? proxyChannel : CHANNELS[parts.plan.via])(parts, sessionParts);
}
