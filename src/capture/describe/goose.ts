import { isoMicros } from "../../kernel/time.js";
import { type Item, plainValue, TIME_QUALITY } from "../../protocols/goose/data.js";
import { decodeGoose, formatMac, vlanOf } from "../../protocols/goose/frame.js";
import type { GooseMessage } from "../../protocols/goose/message.js";
import { odditiesOf } from "../../protocols/goose/oddities.js";
import { decodeRoutable } from "../../protocols/goose/routable.js";
import type { CapturedMessage } from "../message.js";
import { type Description, tidy } from "./description.js";

const ACCURACY_BITS = 0x1f;

export type OddityListener = (publisher: string, oddity: string) => void;

function describeItem(item: Item): object {
  if (item.type === "array" || item.type === "structure")
    return { type: item.type, value: item.value.map(describeItem) };
  const isSingle = item.type === "float" && Number.isFinite(item.value);
  return { type: item.type, value: isSingle ? tidy(item.value) : plainValue(item) };
}

function describeMessage(message: GooseMessage): object {
  const { appId, gocbRef, datSet, goId, t, stNum, sqNum, timeAllowedToLiveMs, confRev, simulation, ndsCom } = message;
  const flags = Object.entries(TIME_QUALITY).map(([name, bit]) => [name, (t.quality & bit) !== 0]);
  const timeQuality = { ...Object.fromEntries(flags), accurateBits: t.quality & ACCURACY_BITS };
  return {
    ...{ appId, gocbRef, datSet, goId, time: isoMicros(t.at), timeQuality },
    ...{ stNum, sqNum, timeAllowedToLiveMs, confRev, simulation, ndsCom },
    values: message.allData.map(describeItem),
  };
}

/** An R-GOOSE datagram can hold several messages. Throws a DecodeError. */
export function describeGoose({ bytes, isRoutable }: CapturedMessage, odd: OddityListener): Description[] {
  if (isRoutable) {
    const { version, spduNumber, keyId, messages, signature } = decodeRoutable(bytes);
    const session = { version, spduNumber, keyId, hmac: signature?.mac.toString("hex") };
    return messages.map((message) => {
      for (const oddity of odditiesOf(message)) odd(message.gocbRef, oddity);
      return { type: "r-goose", session, ...describeMessage(message) };
    });
  }
  const frame = decodeGoose(bytes);
  // A Linux "cooked" capture does not keep the destination.
  const destination = frame.destination.some((byte) => byte !== 0) ? frame.destination : undefined;
  for (const oddity of odditiesOf({ ...frame, destination })) odd(frame.gocbRef, oddity);
  return [
    {
      type: "goose",
      sourceMac: formatMac(frame.source),
      destinationMac: destination && formatMac(destination),
      vlan: frame.vlanTag === undefined ? undefined : vlanOf(frame.vlanTag),
      ...describeMessage(frame),
    },
  ];
}
