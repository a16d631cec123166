import { decodeGoose } from "./frame.js";
import type { GooseMessage } from "./message.js";
import { decodeRoutable, isAuthentic, type MacKey } from "./routable.js";

/** How a fleet's messages are wrapped, as its subscribers must know it. */
export type Framing = { kind: "ethernet" } | { kind: "routable"; keyId: number; key?: MacKey | undefined };

/** Undefined for a datagram that is not signed with the framing's key. Throws a DecodeError for bad bytes. */
export function unwrap(bytes: Buffer, framing: Framing): (GooseMessage & { source?: Buffer })[] | undefined {
  if (framing.kind === "ethernet") return [decodeGoose(bytes)];
  const datagram = decodeRoutable(bytes);
  const isTrusted = !framing.key || (datagram.keyId === framing.keyId && isAuthentic(datagram, framing.key));
  return isTrusted ? datagram.messages : undefined;
}

/** A control block that a head-end subscribes to. */
export interface ExpectedBlock {
  /** With a `device`, the whole gocbRef. Without one, every relay has this block, and it follows the IED name. */
  reference: string;
  device?: number;
  confRev: number;
  tripPlace: number[] | undefined;
}

/** What a head-end is told of a fleet of relays. It holds the key, if there is one, so it is never shown or stored. */
export interface GooseFormat {
  protocol: "goose";
  framing: Framing;
  acceptsSimulated: boolean;
  blocks: ExpectedBlock[];
}
