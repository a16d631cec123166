import type { GooseFormat } from "./goose/framing.js";
import type { MeterPayload } from "./metering/codecs.js";

/** What a fleet's messages hold, which is all that a head-end needs to know of its kind of device. */
export type PayloadFormat =
  | { protocol: MeterPayload | "ocpp" }
  | GooseFormat
  | { protocol: "c37118"; firstIdCode?: number | undefined }
  | { protocol: "plain"; replyBytes?: number | undefined };

/** Whether a head-end answers each message. */
export const isAnswered = (format: PayloadFormat): boolean =>
  format.protocol === "ocpp" || (format.protocol === "plain" && format.replyBytes !== undefined);

/** The kinds of topic on which each protocol is published. */
export const TOPIC_KINDS: Record<PayloadFormat["protocol"], readonly string[]> = {
  dlms: ["reading", "event"],
  protobuf: ["reading", "event"],
  c37118: ["data", "config"],
  goose: ["goose"],
  plain: ["data"],
  ocpp: [],
};
