import { type ByteReader, ByteWriter } from "../bytes.js";
import { beginFrame, ENVELOPE_BYTES, endFrame, type FrameHeader } from "./frame.js";

// IEEE C37.118.2-2011, 6.6: command frames.

export const COMMAND_CODES = {
  "data-off": 1,
  "data-on": 2,
  "send-header": 3,
  "send-cfg1": 4,
  "send-cfg2": 5,
  "send-cfg3": 6,
  extended: 8,
} as const;
export type CommandName = keyof typeof COMMAND_CODES | "user" | "reserved";

/** The size of every command but an extended one. */
export const COMMAND_BYTES = ENVELOPE_BYTES + 2;

export interface Command {
  command: CommandName;
  code: number;
  /** What follows the code in an extended command. */
  extension: Buffer;
}

const NAMES = new Map(Object.entries(COMMAND_CODES).map(([name, code]) => [code as number, name as CommandName]));
const writer = new ByteWriter();

export function encodeCommand(
  header: FrameHeader,
  command: keyof typeof COMMAND_CODES | number,
  extension?: Buffer,
): Buffer {
  beginFrame(writer, "command", header);
  writer.u16(typeof command === "number" ? command : COMMAND_CODES[command]);
  return endFrame(extension ? writer.bytes(extension) : writer);
}

export function decodeCommand(body: ByteReader): Command {
  const code = body.u16();
  const command = NAMES.get(code) ?? (code >= 0x0100 && code <= 0x0fff ? "user" : "reserved");
  return { command, code, extension: body.bytes(body.remaining) };
}
