import { STATUS_CODES } from "node:http";
import type { Duplex } from "node:stream";
import { messageOf } from "../kernel/errors.js";

export type HeaderValues = Readonly<Record<string, string>>;

/** On every reply, so that no other page can embed, sniff or cache one. */
export const SAFE_HEADERS: HeaderValues = {
  "cache-control": "no-store",
  "x-content-type-options": "nosniff",
  "cross-origin-resource-policy": "same-origin",
};

const STATUS_BY_ERROR_NAME = new Map([
  ["InputError", 400],
  ["RunEndedError", 409],
  ["UnmetError", 422],
]);

/** A request that is not carried out, with the status and the reason that its sender gets. */
export class Refusal extends Error {
  override readonly name = "Refusal";

  constructor(
    readonly status: number,
    reason: string,
    readonly headers: HeaderValues = {},
    private readonly verdict?: unknown,
  ) {
    super(reason);
  }

  /** Errors go by name, which survives the trip from another thread. */
  static of(error: unknown): Refusal {
    if (error instanceof Refusal) return error;
    if (!(error instanceof Error)) return new Refusal(500, messageOf(error));
    const status = STATUS_BY_ERROR_NAME.get(error.name) ?? 500;
    return new Refusal(status, error.message, {}, "verdict" in error ? error.verdict : undefined);
  }

  get body(): { error: string; verdict?: unknown } {
    return { error: this.message, verdict: this.verdict };
  }

  /** For a socket that no HTTP response holds: an upgrade, or bytes that were not HTTP. */
  endSocket(socket: Duplex): void {
    const body = JSON.stringify(this.body);
    const headers = Object.entries({
      ...SAFE_HEADERS,
      ...this.headers,
      "content-type": "application/json; charset=utf-8",
      "content-length": Buffer.byteLength(body),
      connection: "close",
    }).map(([name, value]) => `${name}: ${value}\r\n`);
    const head = `HTTP/1.1 ${this.status} ${STATUS_CODES[this.status]}\r\n${headers.join("")}`;
    socket.end(`${head}\r\n${body}`, () => socket.destroy());
  }
}
