import { type EpochMicros, isoTime, SECOND } from "../../kernel/time.js";
import { TIME_QUALITY } from "./data.js";
import { formatMac } from "./frame.js";
import type { GooseMessage } from "./message.js";

// What real relays do that the standard does not foresee. Each is worth a warning, and none stops a frame being read.

/** 2004-01-01: IEC 61850-8-1 was first published in that year. Unset clocks start in 1970, 1984 or 2000. */
const EARLIEST_SET_CLOCK: EpochMicros = 1_072_915_200 * SECOND;

export const hexAppId = (appId: number): string => `0x${appId.toString(16).toUpperCase().padStart(4, "0")}`;

export function addressOddities(appId: number, destination?: Buffer): string[] {
  const found: string[] = [];
  if (appId === 0) found.push("APPID is 0, which marks a block that was never configured");
  if (appId & 0x4000) found.push(`APPID ${hexAppId(appId)} is outside GOOSE's 0x0000 to 0x3FFF and 0x8000 to 0xBFFF`);
  if (destination && (destination.readUInt32BE(0) !== 0x010ccd01 || destination.readUInt8(4) > 1)) {
    const isMulticast = destination.readUInt8(0) & 1;
    const fault = isMulticast ? "is outside 01-0C-CD-01-00-00 to 01-0C-CD-01-01-FF" : "is not a multicast address";
    found.push(`the destination ${formatMac(destination)} ${fault}`);
  }
  return found;
}

/** The texts stay the same from frame to frame of one publisher, so that a set of them warns once. */
export function odditiesOf(message: GooseMessage & { destination?: Buffer }): string[] {
  const { t, simulation, headerSimulation = simulation } = message;
  const found = addressOddities(message.appId, message.destination);
  if (t.at < EARLIEST_SET_CLOCK) found.push(`the clock seems unset: it shows the year ${isoTime(t.at).slice(0, 4)}`);
  if (t.quality & TIME_QUALITY.clockFailure) found.push("the clock is marked as failed");
  if (t.quality & TIME_QUALITY.notSynchronised) found.push("the clock is marked as not synchronised");
  if (headerSimulation !== simulation) found.push("the simulation bits of the header and the PDU differ");
  if (message.timeAllowedToLiveMs === 0) found.push("timeAllowedToLive is 0");
  if (message.stNum === 0) found.push("stNum is 0, where it should start at 1");
  if (message.ndsCom) found.push("ndsCom is set: the block needs commissioning");
  return found;
}
