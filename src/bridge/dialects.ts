import { DISCONNECT, isPublish, measurePacket } from "../protocols/mqtt/packets.js";
import { Reassembler } from "../protocols/reassembler.js";
import { encodeFrame, GOING_AWAY, OPCODE } from "../protocols/websocket/frames.js";
import { WebSocketReader } from "../protocols/websocket/reader.js";

/** Counts the application messages that end in each chunk of one connection. May throw a DecodeError. */
export type MessageCounter = (chunk: Buffer) => number;

/** The little that a relay must know of the protocol that it carries. */
export interface Dialect {
  createCounter(): MessageCounter;
  /** What a client says before it leaves in good order. */
  farewell: Buffer;
}

export const MQTT_DIALECT: Dialect = {
  createCounter() {
    const packets = new Reassembler(measurePacket);
    return (chunk) => packets.push(0, chunk).filter(isPublish).length;
  },
  farewell: DISCONNECT,
};

export const WEBSOCKET_DIALECT: Dialect = {
  createCounter() {
    const reader = new WebSocketReader();
    return (chunk) => [...reader.push(chunk)].filter(({ type }) => type === "message").length;
  },
  farewell: encodeFrame(OPCODE.close, GOING_AWAY, Buffer.from("bye!")),
};
