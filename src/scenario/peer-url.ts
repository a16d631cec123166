import type { Via } from "../device/definition.js";
import { InputError } from "../kernel/errors.js";

const DEFAULT_PORTS: Record<Via, number | undefined> = { mqtt: 1883, ws: 80, udp: undefined };

export interface PeerAddress {
  via: Via;
  host: string;
  port: number;
}

/** Reads the address of a peer, whose scheme must be one of `vias`. Throws an InputError. */
export function parsePeerUrl(text: string, vias: readonly Via[]): PeerAddress {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const via = vias.find((scheme) => url?.protocol === `${scheme}:`);
  if (!url || !via || url.hostname === "") {
    const schemes = vias.map((scheme) => `${scheme}://`).join(" or ");
    throw new InputError(
      `expected an address that starts with ${schemes}, such as ${vias[0]}://127.0.0.1:${DEFAULT_PORTS[vias[0] as Via] ?? 4713}`,
    );
  }
  if (url.username || url.password)
    throw new InputError("logging in to a peer is not supported. Remove the user name and password");
  const port = url.port === "" ? DEFAULT_PORTS[via] : Number(url.port);
  if (!port) throw new InputError(`needs a port above 0, as in ${via}://127.0.0.1:4713`);
  return { via, host: url.hostname.replace(/^\[|\]$/g, ""), port };
}
