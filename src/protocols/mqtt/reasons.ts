/** MQTT 3.1.1, table 3.1 (1 to 5), and MQTT 5, table 2-6 (from 0x80). */
const REASONS: Record<number, string> = {
  1: "unsupported protocol version",
  2: "client id not valid",
  3: "server unavailable",
  4: "bad user name or password",
  5: "not authorised",
  128: "unspecified error",
  129: "malformed packet",
  130: "protocol error",
  131: "an error of its own",
  132: "unsupported protocol version",
  133: "client id not valid",
  134: "bad user name or password",
  135: "not authorised",
  136: "server unavailable",
  137: "server busy",
  138: "banned",
  139: "server shutting down",
  140: "bad authentication method",
  141: "keep-alive time-out",
  142: "session taken over",
  143: "topic filter not valid",
  144: "topic name not valid",
  145: "packet id in use",
  146: "packet id not found",
  147: "receive maximum exceeded",
  148: "topic alias not valid",
  149: "packet too large",
  150: "message rate too high",
  151: "quota exceeded",
  152: "administrative action",
  153: "payload format not valid",
  154: "retain not supported",
  155: "QoS not supported",
  156: "use another server",
  157: "server moved",
  159: "connection rate exceeded",
  160: "maximum connect time",
};

const ADVICE: Record<number, string> = { 1: "mqtt", 4: "auth", 5: "auth", 132: "mqtt", 134: "auth", 135: "auth" };

export const FIRST_FAILURE = 0x80;
export const QOS_NOT_SUPPORTED = 155;

export const reasonOf = (code: number): string => REASONS[code] ?? `code ${code}`;

export function connectionRefusal(code: number): string {
  return `the broker refused the connection: ${reasonOf(code)}${ADVICE[code] ? `. Check \`${ADVICE[code]}\`` : ""}`;
}
