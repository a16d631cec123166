import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingHttpHeaders } from "node:http";
import { BlockList, isIP } from "node:net";
import { InputError } from "../kernel/errors.js";
import { LIMITS } from "./limits.js";
import { Refusal } from "./refusal.js";

export const DEFAULT_HOST = "127.0.0.1";
export const LIVE_PROTOCOL = "gridwave";
/** Followed by the token in base64url, since a subprotocol's name cannot hold every character that a token can. */
export const TOKEN_PROTOCOL = "gridwave.bearer.";

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet("127.0.0.0", 8);
LOOPBACK.addAddress("::1", "ipv6");

const HOST_HEADER = /^(\[[\da-f:.]+\]|[\w.-]+)(?::\d{1,5})?$/i;

export interface AccessOptions {
  /** Default: 127.0.0.1. */
  host?: string | undefined;
  /** Default: the environment variable GRIDWAVE_TOKEN. */
  token?: string | undefined;
}

export const withoutBrackets = (host: string): string => host.replace(/^\[(.*)\]$/, "$1");

function isLoopback(host: string): boolean {
  const address = withoutBrackets(host);
  const family = isIP(address);
  if (family === 0) return host.toLowerCase() === "localhost";
  return LOOPBACK.check(address, family === 4 ? "ipv4" : "ipv6");
}

/** Returns the token in force. Throws an InputError if one is needed and missing, or could not be sent. */
export function checkControlAccess({ host = DEFAULT_HOST, token: given }: AccessOptions): string | undefined {
  // An unset variable often arrives as an empty one, from a CI job or a Compose file.
  const token = given || process.env.GRIDWAVE_TOKEN || undefined;
  if (token === undefined) {
    if (isLoopback(host)) return undefined;
    throw new InputError(
      `--host "${host}" is not loopback, so the control API needs a token. ` +
        "Set the environment variable GRIDWAVE_TOKEN (or the `token` option), or leave out --host",
    );
  }
  if (typeof token === "string" && /^[!-~]+$/.test(token) && token.length <= LIMITS.tokenCharacters) return token;
  throw new InputError(
    `${given ? "the `token` option" : "GRIDWAVE_TOKEN"} cannot be sent in a header. ` +
      `Use up to ${LIMITS.tokenCharacters} printable ASCII characters, with no space or line break`,
  );
}

/** Digests are of one length, so comparing them gives away neither the token's length nor its start. */
const digestOf = (token: string | Buffer): Buffer => createHash("sha256").update(token).digest();

function offeredToken(headers: IncomingHttpHeaders, isUpgrade: boolean): string | Buffer | undefined {
  const bearer = /^bearer +(\S+)$/i.exec(headers.authorization ?? "")?.[1];
  if (bearer !== undefined || !isUpgrade) return bearer;
  const protocol = headers["sec-websocket-protocol"]
    ?.split(",")
    .map((name) => name.trim())
    .find((name) => name.startsWith(TOKEN_PROTOCOL));
  return protocol && Buffer.from(protocol.slice(TOKEN_PROTOCOL.length), "base64url");
}

/** Decides who may use the API. Its reasons repeat nothing that was sent. */
export class Gate {
  private readonly tokenDigest: Buffer | undefined;

  constructor(token: string | undefined) {
    this.tokenDigest = token === undefined ? undefined : digestOf(token);
  }

  /** Throws a Refusal. */
  admit(headers: IncomingHttpHeaders, isUpgrade = false): void {
    const { host = "", origin, "sec-fetch-site": site = "none" } = headers;
    const hostName = HOST_HEADER.exec(host)?.[1];
    if (hostName === undefined) throw new Refusal(400, "send a Host header with this server's name and port");
    // A page can point its own name at 127.0.0.1, and is then of the same origin. It still has no token.
    if (!this.tokenDigest && !isLoopback(hostName)) {
      throw new Refusal(403, "without a token, Host must be localhost, 127.0.0.1 or [::1]. Or set GRIDWAVE_TOKEN");
    }
    const isOwnOrigin = origin === undefined || origin.toLowerCase() === `http://${host.toLowerCase()}`;
    if (!isOwnOrigin || (site !== "same-origin" && site !== "none")) {
      throw new Refusal(403, "a web page from another origin may not use this API. From a program, send no Origin");
    }
    if (!this.tokenDigest) return;
    const offered = offeredToken(headers, isUpgrade);
    if (offered === undefined) {
      throw new Refusal(401, 'send the token in the header "Authorization: Bearer TOKEN"', {
        "www-authenticate": 'Bearer realm="gridwave"',
      });
    }
    if (!timingSafeEqual(digestOf(offered), this.tokenDigest)) {
      throw new Refusal(401, "the token is wrong. Send the one that the run was started with", {
        "www-authenticate": 'Bearer realm="gridwave", error="invalid_token"',
      });
    }
  }
}
