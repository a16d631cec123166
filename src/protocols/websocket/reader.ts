import { DecodeError } from "../../kernel/errors.js";
import { Reassembler } from "../reassembler.js";
import { decodeFrame, MAX_MESSAGE_BYTES, measureFrame, OPCODE } from "./frames.js";

const MAX_HEAD_BYTES = 16 * 1024;
const HEAD_END = "\r\n\r\n";

export type WebSocketItem = { type: "head"; text: string } | { type: "message" | "ping" | "close"; payload: Buffer };

/** Reads one direction of a WebSocket connection from its first byte: the HTTP head, then whole messages. */
export class WebSocketReader {
  private head: Buffer | undefined = Buffer.alloc(0);
  private readonly frames = new Reassembler(measureFrame);
  private fragments: Buffer | undefined;

  /** The head is yielded before the bytes behind it are looked at: after a refusal they are not frames. */
  *push(chunk: Buffer): Generator<WebSocketItem> {
    let rest = chunk;
    if (this.head) {
      const bytes: Buffer = Buffer.concat([this.head, chunk]);
      const end = bytes.indexOf(HEAD_END);
      if ((end < 0 ? bytes.length : end) > MAX_HEAD_BYTES) {
        throw new DecodeError(`HTTP head is longer than the limit of ${MAX_HEAD_BYTES} bytes`);
      }
      this.head = end < 0 ? bytes : undefined;
      if (end < 0) return;
      rest = bytes.subarray(end + HEAD_END.length);
      yield { type: "head", text: bytes.toString("latin1", 0, end) };
    }
    for (const frame of this.frames.push(0, rest)) {
      const { final, opcode, payload } = decodeFrame(frame);
      if (opcode === OPCODE.ping) yield { type: "ping", payload };
      else if (opcode === OPCODE.close) yield { type: "close", payload };
      else if (opcode !== OPCODE.pong) {
        const message = this.join(opcode, payload);
        this.fragments = final ? undefined : message;
        if (final) yield { type: "message", payload: message };
      }
    }
  }

  private join(opcode: number, payload: Buffer): Buffer {
    if ((opcode === OPCODE.continuation) !== (this.fragments !== undefined)) {
      throw new DecodeError("WebSocket fragments are out of order");
    }
    const message = this.fragments ? Buffer.concat([this.fragments, payload]) : payload;
    if (message.length > MAX_MESSAGE_BYTES) {
      throw new DecodeError(`WebSocket message is longer than the limit of ${MAX_MESSAGE_BYTES} bytes`);
    }
    return message;
  }
}
