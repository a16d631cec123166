import { type ByteReader, ByteWriter } from "../bytes.js";
import { beginFrame, endFrame, type FrameHeader } from "./frame.js";

// IEEE C37.118.2-2011, 6.5: header frames. The text should be ASCII; Latin-1 keeps whatever bytes a device sent.

const writer = new ByteWriter();

export function encodeHeaderFrame(header: FrameHeader, text: string): Buffer {
  beginFrame(writer, "header", header);
  return endFrame(writer.bytes(Buffer.from(text.replace(/[\u0100-\uffff]/g, "_"), "latin1")));
}

export const decodeHeaderFrame = (body: ByteReader): string => body.text(body.remaining);
