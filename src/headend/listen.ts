import { once } from "node:events";
import type { AddressInfo, Server, Socket } from "node:net";
import { codeOf, HostError, messageOf } from "../kernel/errors.js";

export const LOOPBACK = "127.0.0.1";
/** Enough for a reconnect storm. The system may allow less. */
const BACKLOG = 16_384;

/** A listening TCP server that can be closed whatever its clients do. */
export class Listener {
  private readonly sockets = new Set<Socket>();

  constructor(private readonly server: Server) {
    server.on("connection", (socket: Socket) => {
      this.sockets.add(socket);
      socket.on("close", () => this.sockets.delete(socket));
    });
  }

  /** Listens on the port that the scenario gives under `key`. With none, on `usual` if that is free, or else on any. */
  async listen(port: number | undefined, key: string, usual = 0): Promise<number> {
    try {
      await once(this.server.listen({ host: LOOPBACK, port: port ?? usual, backlog: BACKLOG }), "listening");
      return (this.server.address() as AddressInfo).port;
    } catch (error) {
      if (port === undefined) return this.listen(0, key);
      const why =
        codeOf(error) === "EADDRINUSE"
          ? "is taken. Stop what listens there"
          : `cannot be used (${codeOf(error) ?? messageOf(error)}). Choose another`;
      throw new HostError(`port ${port} (${key}) ${why}, or set it to 0 for any free port`);
    }
  }

  close(): void {
    this.server.close();
    for (const socket of this.sockets) socket.destroy();
  }
}
