import { once } from "node:events";
import type { AddressInfo, Server, Socket } from "node:net";
import { codeOf, HostError, messageOf } from "../kernel/errors.js";

export const LOOPBACK = "127.0.0.1";
/** Enough for a reconnect storm. The system may allow less. */
const BACKLOG = 16_384;

/** The address at which this machine reaches its own listener. */
export const ownAddress = (host: string): string => (host === "0.0.0.0" || host === "::" ? LOOPBACK : host);

export function listeningError(error: unknown, host: string, port: number, key: string): HostError {
  const code = codeOf(error) ?? messageOf(error);
  if (code === "EADDRNOTAVAIL" || code === "ENOTFOUND" || code === "EAI_AGAIN")
    return new HostError(`cannot listen on ${host} (${key}): it is not an address of this machine`);
  if (code === "EMFILE" || code === "ENFILE")
    return new HostError(`cannot listen (${key}): this process may open no more files. Raise \`ulimit -n\``);
  const why = code === "EADDRINUSE" ? "is taken. Stop what listens there" : `cannot be used (${code}). Choose another`;
  return new HostError(`port ${port} (${key}) ${why}, or set it to 0 for any free port`);
}

/** A listening TCP server that can be closed whatever its clients do. */
export class Listener {
  private readonly sockets = new Set<Socket>();

  constructor(
    private readonly server: Server,
    private readonly host: string,
  ) {
    server.on("connection", (socket: Socket) => {
      this.sockets.add(socket);
      socket.on("close", () => this.sockets.delete(socket));
    });
  }

  /** Listens on the port that the scenario gives under `key`. With none, on `usual` if that is free, or else on any. */
  async listen(port: number | undefined, key: string, usual = 0): Promise<number> {
    try {
      await once(this.server.listen({ host: this.host, port: port ?? usual, backlog: BACKLOG }), "listening");
      return (this.server.address() as AddressInfo).port;
    } catch (error) {
      if (port === undefined) return this.listen(0, key);
      throw listeningError(error, this.host, port, key);
    }
  }

  close(): void {
    this.server.close();
    for (const socket of this.sockets) socket.destroy();
  }
}
