import type { IncomingMessage } from "node:http";
import type { Duplex } from "node:stream";
import { type WebSocket, WebSocketServer } from "ws";
import { z } from "zod";
import { LIVE_PROTOCOL } from "./access.js";
import type { Controlled } from "./controlled.js";
import { conform, readJsonObject } from "./json-body.js";
import { LIMITS } from "./limits.js";
import { Refusal } from "./refusal.js";
import { commandId, SCHEMAS } from "./schemas.js";
import { UnderWay } from "./under-way.js";

const SNAPSHOT_EVERY_MS = 1000;
/** RFC 6455, 7.4.1. */
const CLOSE = { normal: 1000, goingAway: 1001, failed: 1011 } as const;
const COMMAND_EXAMPLE = { type: "apply", event: { do: "power-off", fleet: "homes" }, id: 1 };
/** The run checks the event itself, as it does a scenario's. */
const command = SCHEMAS.LiveCommand.extend({ event: z.looseObject({}) });

interface Farewell {
  code: number;
  reason: string;
  message?: Buffer;
}

const encode = (message: object): Buffer => Buffer.from(JSON.stringify(message));

function errorMessage(error: unknown, id?: string | number): Buffer {
  const { status, message } = Refusal.of(error);
  return encode({ type: "error", id, status, error: message });
}

function cutIfBehind(client: WebSocket): void {
  if (client.bufferedAmount > LIMITS.liveBacklogBytes) client.terminate();
}

function send(client: WebSocket, message: Buffer): void {
  cutIfBehind(client);
  if (client.readyState === client.OPEN) client.send(message, { binary: false });
}

function dismiss(client: WebSocket, { code, reason, message }: Farewell): void {
  if (message) send(client, message);
  client.close(code, reason);
}

/** The WebSocket at /api/live. With no client it asks nothing of the run. */
export class LiveFeed {
  private readonly server = new WebSocketServer({
    noServer: true,
    maxPayload: LIMITS.bodyBytes,
    // By default ws answers with the first that was offered, which may be the token.
    handleProtocols: (offered) => offered.has(LIVE_PROTOCOL) && LIVE_PROTOCOL,
  });
  private readonly commands = new UnderWay();
  private readonly ending: Promise<void>;
  private farewell: Farewell | undefined;
  private latest: Buffer | undefined;
  private timer: NodeJS.Timeout | undefined;
  private isPublishing = false;

  constructor(private readonly bed: Controlled) {
    this.server.on("wsClientError", (error, socket) =>
      new Refusal(400, `the WebSocket handshake is wrong: ${error.message}`, {
        "sec-websocket-version": "13",
      }).endSocket(socket),
    );
    this.ending = bed.finished.then(
      (report) =>
        this.end({ code: CLOSE.normal, reason: "the run ended", message: encode({ type: "report", report }) }),
      (error) => this.end({ code: CLOSE.failed, reason: "the run failed", message: errorMessage(error) }),
    );
  }

  /** Throws a Refusal when it is full. */
  accept(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    if (this.server.clients.size >= LIMITS.liveClients) {
      throw new Refusal(429, `${LIMITS.liveClients} live clients are connected. Close one first`);
    }
    this.server.handleUpgrade(request, socket, head, (client) => this.welcome(client));
  }

  /** Resolves when every client has been sent its close: after the final report, if the run has ended. */
  close(): Promise<void> {
    if (this.bed.state === "ended") return this.ending;
    return this.end({ code: CLOSE.goingAway, reason: "the control API closed" });
  }

  terminate(): void {
    clearTimeout(this.timer);
    for (const client of this.server.clients) client.terminate();
  }

  private async end(farewell: Farewell): Promise<void> {
    if (this.farewell) return;
    this.farewell = farewell;
    clearTimeout(this.timer);
    await this.commands.settled(LIMITS.drainMs);
    for (const client of this.server.clients) dismiss(client, farewell);
  }

  private welcome(client: WebSocket): void {
    // ws has already closed it, with the code that says why.
    client.on("error", () => {});
    if (this.farewell) {
      dismiss(client, this.farewell);
      return;
    }
    const inFlight = { commands: 0 };
    client.on("message", (bytes: Buffer) => this.commands.add(this.obey(client, bytes, inFlight)));
    // Pongs queue like any other reply.
    client.on("ping", () => cutIfBehind(client));
    if (this.latest) send(client, this.latest);
    if (!this.isPublishing) void this.publish();
  }

  private async obey(client: WebSocket, bytes: Buffer, inFlight: { commands: number }): Promise<void> {
    let id: string | number | undefined;
    inFlight.commands++;
    try {
      const message = readJsonObject(bytes, COMMAND_EXAMPLE);
      id = commandId.safeParse(message.id).data;
      const { event } = conform(command, message, COMMAND_EXAMPLE);
      if (inFlight.commands > LIMITS.commandsPerLiveClient) {
        throw new Refusal(429, `${LIMITS.commandsPerLiveClient} commands are under way. Wait for their results`);
      }
      send(client, encode({ type: "result", id, devices: await this.bed.apply(event) }));
    } catch (error) {
      send(client, errorMessage(error, id));
    } finally {
      inFlight.commands--;
    }
  }

  private async publish(): Promise<void> {
    this.isPublishing = this.server.clients.size > 0;
    if (!this.isPublishing) {
      this.latest = undefined;
      return;
    }
    const snapshot = await this.snapshot();
    if (this.farewell || !snapshot) return;
    this.latest = snapshot;
    // Whoever has not taken the last one misses this one.
    for (const client of this.server.clients) if (client.bufferedAmount === 0) send(client, snapshot);
    this.timer = setTimeout(() => this.publish(), SNAPSHOT_EVERY_MS);
  }

  /** Nothing if the run ended meanwhile: its final report follows. */
  private async snapshot(): Promise<Buffer | undefined> {
    const { bed } = this;
    try {
      const [progress, report] = await Promise.all([bed.progress(), bed.report()]);
      return encode({ type: "snapshot", state: bed.state, progress, report });
    } catch (error) {
      return bed.state === "ended" ? undefined : errorMessage(error);
    }
  }
}
