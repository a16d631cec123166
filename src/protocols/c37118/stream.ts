import { type Command, decodeCommand, encodeCommand } from "./command.js";
import { decodeConfig, encodeConfig, type StreamConfig } from "./config.js";
import { Config3Assembler, type Config3Fragment, encodeConfig3Fragment } from "./config3.js";
import { decodeData, encodeData, type Measurement } from "./data.js";
import { type FrameHeader, type OpenFrame, openFrame } from "./frame.js";
import { decodeHeaderFrame, encodeHeaderFrame } from "./header.js";

export type Frame = { header: FrameHeader } & (
  | { type: "data"; config: StreamConfig; measurements: Measurement[] }
  | { type: "cfg1" | "cfg2"; config: StreamConfig }
  | ({ type: "cfg3" } & Config3Fragment)
  | { type: "header"; text: string }
  | ({ type: "command" } & Command)
);

/** Decodes the frames of one stream in their order, each data frame by the latest configuration. */
export class StreamDecoder {
  /** From CFG-2 or CFG-3. CFG-1 says what a PMU could send, so it stands in only until one of those has come. */
  config: StreamConfig | undefined;
  private isConfigCurrent = false;
  private assembler: Config3Assembler | undefined;

  /** Throws a DecodeError for a frame that it cannot read, and can go on afterwards. */
  decode(bytes: Buffer): Frame {
    return this.read(openFrame(bytes));
  }

  /** For a caller that has opened the frame already, to find its stream. */
  read({ type, header, body }: OpenFrame): Frame {
    switch (type) {
      case "data": {
        const config = this.config ?? body.fail("is a data frame that came before its configuration");
        return { type, header, config, measurements: decodeData(body, config) };
      }
      case "cfg1":
      case "cfg2": {
        const config = decodeConfig(body);
        this.adopt(config, type === "cfg2");
        return { type, header, config };
      }
      case "cfg3": {
        this.assembler ??= new Config3Assembler();
        const fragment = this.assembler.add(body);
        if (fragment.config) this.adopt(fragment.config, true);
        return { type, header, ...fragment };
      }
      case "header":
        return { type, header, text: decodeHeaderFrame(body) };
      case "command":
        return { type, header, ...decodeCommand(body) };
    }
  }

  private adopt(config: StreamConfig, isCurrent: boolean): void {
    if (isCurrent || !this.isConfigCurrent) this.config = config;
    this.isConfigCurrent ||= isCurrent;
  }
}

export function encodeFrame(frame: Frame): Buffer {
  switch (frame.type) {
    case "data":
      return encodeData(frame.header, frame.config, frame.measurements);
    case "cfg1":
    case "cfg2":
      return encodeConfig(frame.header, frame.config, frame.type);
    case "cfg3":
      return encodeConfig3Fragment(frame.header, frame.continuation, frame.part);
    case "header":
      return encodeHeaderFrame(frame.header, frame.text);
    case "command":
      return encodeCommand(frame.header, frame.code, frame.extension);
  }
}
