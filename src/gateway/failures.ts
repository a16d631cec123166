import { codeOf, messageOf } from "../kernel/errors.js";

/** The host has run out of something, which is no fault of the peer's. */
export const EXHAUSTED: Record<string, string> = {
  EMFILE: "this process ran out of file descriptors. Raise `ulimit -n`, or use `gateway: bridged`",
  ENFILE: "this machine ran out of file descriptors. Use fewer devices, or `gateway: bridged`",
  EADDRNOTAVAIL:
    "this machine ran out of local ports. Add `sourceAddresses`, widen net.ipv4.ip_local_port_range, or use `gateway: bridged`",
  EADDRINUSE: "this machine ran out of local ports on a source address. Add more to `sourceAddresses`",
  ENOBUFS: "this machine ran out of socket buffers. Use fewer devices, or `gateway: bridged`",
};

/** By Node's and OpenSSL's codes. */
const TLS_FAILURES: [RegExp, string, string][] = [
  [/ALTNAME_INVALID/, "its certificate is for another name", "Set `tls.serverName`, or use that name in the address"],
  [/^CERT_(HAS_EXPIRED|NOT_YET_VALID)/, "its certificate is out of date", "Renew it, or set `tls.verify: false`"],
  [
    /SELF_SIGNED|^UNABLE_TO_|^CERT_|^INVALID_(CA|PURPOSE)/,
    "its certificate is not trusted",
    "Name its authority in `tls.ca`, or set `tls.verify: false`",
  ],
  [
    /ALERT_.*(CERTIFICATE|UNKNOWN_CA|DECRYPT)/,
    "it wants a client certificate that it trusts",
    "Check `tls.cert` and `tls.key`",
  ],
  [/^ERR_SSL_|^EPROTO$/, "the TLS handshake failed", "Does it speak TLS on this port?"],
];

export const isTlsFailure = (error: unknown): boolean =>
  TLS_FAILURES.some(([codes]) => codes.test(codeOf(error) ?? ""));

/** Why a connection to a peer could not be made, and the fix. */
export function describeFailure(error: unknown, hasTls = false): string {
  const code = codeOf(error);
  const [, cause, fix] = TLS_FAILURES.find(([codes]) => codes.test(code ?? "")) ?? [];
  if (cause) return `${cause} (${code}). ${fix}`;
  const message = messageOf(error);
  if (hasTls && code === "ECONNRESET") return "it hung up in the TLS handshake. Does it speak TLS on this port?";
  const status = /^Unexpected server response: (\d+)/.exec(message)?.[1];
  if (status)
    return `the WebSocket upgrade was answered with ${status}. Check ${/^40[13]$/.test(status) ? "`auth`" : "the address"}`;
  if (code === "ENOTFOUND" || code === "EAI_AGAIN") return `its name was not found (${code}). Check the address`;
  return code ? `it cannot be reached (${code}). Is it running?` : `${message.slice(0, 200)}. Check the address`;
}
