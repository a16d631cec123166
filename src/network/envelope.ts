import type { Direction } from "../kernel/traffic.js";

/**
 * What TLS, or WebSocket beneath MQTT, costs on the air. Both are real on the socket, and here they are only sizes:
 * the peer's randomness would otherwise be part of the engine's state.
 */
export interface Envelope {
  /** The bytes of each turn of its handshake, after TCP's. The device has the first. */
  flights: readonly number[];
  /** Added to each write. */
  recordBytes: Record<Direction, number>;
}

export interface Wrapping {
  hasTls: boolean;
  hasClientCertificate: boolean;
  /** MQTT inside a WebSocket. */
  isOverWebSocket: boolean;
}

/** Assumptions: a full TLS 1.3 handshake, with RSA-2048 certificates and one intermediate for the server. */
const TLS = { clientHello: 370, serverFlight: 2900, finished: 80, clientCertificate: 1300 };
/** RFC 8446, 5.2: a header of 5, the content type, and a tag of 16. */
const TLS_RECORD_BYTES = 22;
/** Assumption: an upgrade with no headers but those that RFC 6455 needs. */
const UPGRADE = { request: 190, response: 160 };
/** RFC 6455, 5.2, with a 16-bit length. */
const FRAME_BYTES = { up: 8, down: 4 };

export function envelopeFor({ hasTls, hasClientCertificate, isOverWebSocket }: Wrapping): Envelope | undefined {
  if (!hasTls && !isOverWebSocket) return undefined;
  const flights = hasTls ? [TLS.clientHello, TLS.serverFlight] : [];
  const finished = hasTls ? TLS.finished + (hasClientCertificate ? TLS.clientCertificate : 0) : 0;
  flights.push(...(isOverWebSocket ? [finished + UPGRADE.request, UPGRADE.response] : [finished]));
  const record = (direction: Direction): number =>
    (hasTls ? TLS_RECORD_BYTES : 0) + (isOverWebSocket ? FRAME_BYTES[direction] : 0);
  return { flights, recordBytes: { up: record("up"), down: record("down") } };
}
