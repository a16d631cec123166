import type { MeterPayload } from "./metering/codecs.js";

/** What a fleet's messages hold, which is all that a head-end needs to know of its kind of device. */
export type PayloadFormat =
  { protocol: MeterPayload | "c37118" | "goose" | "ocpp" } | { protocol: "plain"; replyBytes?: number | undefined };

/** The kinds of topic on which each protocol is published. */
export const TOPIC_KINDS: Record<PayloadFormat["protocol"], readonly string[]> = {
  dlms: ["reading", "event"],
  protobuf: ["reading", "event"],
  c37118: ["data", "config"],
  goose: ["goose"],
  plain: ["data"],
  ocpp: [],
};
