import type { RelayedSide } from "../bridge/connection.js";
import { bareDialect } from "../bridge/dialects.js";
import type { PortInput } from "../bridge/outside.js";
import type { SessionParts } from "../device/sessions/session.js";
import { UdpSession } from "../device/sessions/udp.js";
import { sendDatagram } from "../network/datagrams.js";
import { Streams } from "../network/streams.js";
import { UNFRAMED } from "../protocols/framing.js";
import type { ChannelParts, WiredChannel } from "./channels.js";

/** The gateway lets fewer in at once. The rest are those whose reset was lost on the way. */
const MAX_CONNECTIONS = 2000;
const DIALECT = { ...bareDialect(UNFRAMED), peerMayClose: true };

function carryDatagram(
  { modems, accounts, outside }: ChannelParts,
  input: PortInput & { type: "client-datagram" },
): void {
  const { device, client, from, payload } = input;
  const direction = from === "client" ? "up" : "down";
  const tap = (): void => modems.tap?.datagram({ device, serial: -client }, direction, payload);
  if (direction === "down") tap();
  const message = accounts[direction].open(device).labelled("datagram", payload.length);
  sendDatagram(modems, direction, device, payload, message, () => {
    if (direction === "up") tap();
    outside.sendForClient(client, from === "client" ? "target" : "client", payload);
  });
}

/** Carries real clients through one station. Both ends of each stream are real connections, and each read is a message. */
export function proxyChannel(parts: ChannelParts, sessionParts: SessionParts): WiredChannel {
  const { index: fleet, modems, accounts, peer, outside, relay } = parts;
  const shared = { fleet, dialect: DIALECT, maxPerDevice: MAX_CONNECTIONS };
  const near: RelayedSide = { ...shared, account: accounts.up, peer: undefined };
  const far: RelayedSide = { ...shared, account: accounts.down, peer };
  const streams = new Streams(sessionParts.kernel, modems, relay.handlerFor(near), relay.handlerFor(far), false);
  return {
    // The station has no session of its own, and sends nothing through this one.
    session: new UdpSession(sessionParts, modems, () => {}),
    setDoor: (device, door) => outside.setDoor(fleet, device, door),
    hangUp(device, parting) {
      for (const side of [near, far]) relay.hangUp(side, device, parting);
    },
    handle(input) {
      if (input.type === "client-datagram") carryDatagram(parts, input);
      if (input.type !== "accepted") return;
      sessionParts.events.count("connections");
      sessionParts.events.note(input.device, "a client connected");
      relay.adopt(input.caller, near, streams.connectAnother(input.device, "up"));
    },
  };
}
