import type { MqttVersion } from "../mqtt/packets.js";
import type { Login } from "./logins.js";
import type { PeerAddress, TlsSettings } from "./peers.js";

export interface BrokerPlan {
  port: number | undefined;
  wsPort: number | undefined;
  outside: PeerAddress | undefined;
  /** What the collector logs in to an outside broker with, or what the built-in one requires. */
  login: Login | undefined;
  /** How to reach an outside broker, or else the built-in one's own certificate. */
  tls: TlsSettings | undefined;
  requiresClientCertificates: boolean;
  mqttVersion: MqttVersion;
}
