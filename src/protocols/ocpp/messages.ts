import { DecodeError } from "../../kernel/errors.js";

// OCPP-J 1.6, section 4: the three kinds of message.

export const SUBPROTOCOL = "ocpp1.6";
const MAX_ID_LENGTH = 36;
const TYPE = { call: 2, result: 3, error: 4 } as const;

export type Payload = Record<string, unknown>;

export type OcppMessage =
  | { type: "call"; id: string; action: string; payload: Payload }
  | { type: "result"; id: string; payload: Payload }
  | { type: "error"; id: string; code: string; description: string };

export const isPayload = (value: unknown): value is Payload =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export function encodeOcpp(message: OcppMessage): Buffer {
  const head = [TYPE[message.type], message.id];
  if (message.type === "call") return Buffer.from(JSON.stringify([...head, message.action, message.payload]));
  if (message.type === "result") return Buffer.from(JSON.stringify([...head, message.payload]));
  return Buffer.from(JSON.stringify([...head, message.code, message.description, {}]));
}

export function decodeOcpp(bytes: Buffer): OcppMessage {
  let parsed: unknown;
  try {
    parsed = JSON.parse(bytes.toString());
  } catch {
    throw new DecodeError("OCPP message is not JSON");
  }
  const [type, id, third, fourth]: unknown[] = Array.isArray(parsed) ? parsed : [];
  if (typeof id === "string" && id.length <= MAX_ID_LENGTH) {
    if (type === TYPE.result && isPayload(third)) return { type: "result", id, payload: third };
    if (type === TYPE.call && typeof third === "string" && isPayload(fourth)) {
      return { type: "call", id, action: third, payload: fourth };
    }
    if (type === TYPE.error && typeof third === "string") {
      return { type: "error", id, code: third, description: typeof fourth === "string" ? fourth : "" };
    }
  }
  throw new DecodeError("OCPP message is not a CALL, CALLRESULT or CALLERROR");
}
