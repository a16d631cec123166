import { createServer as createHttpServer } from "node:http";
import { createServer } from "node:net";
import type { Duplex } from "node:stream";
import type { Aedes } from "aedes";
import { createWebSocketStream, WebSocketServer } from "ws";
import { Listener } from "./listen.js";
import { OrderedAedes } from "./ordered-aedes.js";

const USUAL_PORTS = { tcp: 1883, ws: 8083 };
/** A subscriber that stops reading holds up all the others, so it is cut off after this. */
const SLOW_SUBSCRIBER_MS = 5000;
/** aedes would gather a packet of up to 256 MB. */
const MAX_PACKET_BYTES = 4 * 2 ** 20;

/** Follows the length fields of a client's packets, and cuts off one that announces too much. */
function limitPacketSize(stream: Duplex): void {
  let bodyLeft = 0;
  let headerBytes = 0;
  let length = 0;
  stream.on("data", (chunk: Buffer) => {
    for (let offset = 0; offset < chunk.length; ) {
      const skipped = Math.min(bodyLeft, chunk.length - offset);
      bodyLeft -= skipped;
      offset += skipped;
      const byte = chunk[offset++];
      if (byte === undefined || headerBytes++ === 0) continue;
      length += (byte & 0x7f) * 128 ** (headerBytes - 2);
      if (length > MAX_PACKET_BYTES)
        return void stream.destroy(new Error(`a packet is longer than the limit of ${MAX_PACKET_BYTES} bytes`));
      if (byte < 0x80) [bodyLeft, headerBytes, length] = [length, 0, 0];
    }
  });
}

/** The built-in MQTT 3.1.1 broker, on TCP and on WebSocket. */
export class Broker {
  private readonly tcp: Listener;
  private readonly ws: Listener;

  private constructor(private readonly aedes: Aedes) {
    const handle = (stream: Duplex): void => {
      aedes.handle(stream);
      limitPacketSize(stream);
    };
    const http = createHttpServer((_, response) =>
      response.writeHead(426).end("This port takes MQTT over WebSocket.\n"),
    );
    new WebSocketServer({ server: http, maxPayload: MAX_PACKET_BYTES })
      .on("connection", (socket) => handle(createWebSocketStream(socket)))
      // The listener reports the same error, with the port.
      .on("error", () => {});
    this.tcp = new Listener(createServer({ noDelay: true }, handle));
    this.ws = new Listener(http);
  }

  /** `malformed` hears of each client that breaks the protocol. */
  static async create(malformed: (problem: string) => void): Promise<Broker> {
    const aedes = new OrderedAedes({ drainTimeout: SLOW_SUBSCRIBER_MS });
    await aedes.listen();
    const report = (_: unknown, error: Error): void => {
      // A reset or a missed keep-alive is the network's doing, and is no fault in the bytes.
      if (
        !("code" in error) &&
        !/keep alive timeout|connection closed|did not arrive in time|not open/i.test(error.message)
      ) {
        malformed(`the broker cut off a client: ${error.message.slice(0, 200)}`);
      }
    };
    aedes.on("clientError", report).on("connectionError", report);
    return new Broker(aedes);
  }

  async listen(port: number | undefined, wsPort: number | undefined): Promise<{ port: number; wsPort: number }> {
    return {
      port: await this.tcp.listen(port, "headEnd.broker.port", USUAL_PORTS.tcp),
      wsPort: await this.ws.listen(wsPort, "headEnd.broker.wsPort", USUAL_PORTS.ws),
    };
  }

  async close(): Promise<void> {
    this.tcp.close();
    this.ws.close();
    await new Promise<void>((resolve) => this.aedes.close(resolve));
  }
}
