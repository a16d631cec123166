import { connect, type Socket } from "node:net";
import { codeOf } from "../kernel/errors.js";
import { type Address, formatAddress, type GatewayHost } from "./host.js";

/** Node would buffer without limit. Past this the modelled stream is told to stop, and its window closes. */
const WRITE_WINDOW_BYTES = 16 * 1024;
/** A peer that was first dialled just before the end has had no chance to answer. */
const PATIENCE_MS = 2000;

const EXHAUSTED: Record<string, string> = {
  EMFILE: "this process ran out of file descriptors. Raise `ulimit -n`, or use `gateway: bridged`",
  ENFILE: "this machine ran out of file descriptors. Use fewer devices, or `gateway: bridged`",
  EADDRNOTAVAIL: "this machine ran out of local ports. Widen net.ipv4.ip_local_port_range, or use `gateway: bridged`",
  ENOBUFS: "this machine ran out of socket buffers. Use fewer devices, or `gateway: bridged`",
};

/** Direct mode's real TCP connections. */
export class Connections {
  private readonly sockets = new Map<number, Socket>();
  private readonly congested = new Set<number>();
  /** Each peer that was dialled: when it was first kept waiting, and why it has sent nothing, until it has. */
  private readonly peers = new Map<string, { waitingSinceMs: number; silence: string | undefined }>();
  private onEmpty: (() => void) | undefined;

  constructor(private readonly host: GatewayHost) {}

  /** The peers that had time to answer, and never did. */
  get silentPeers(): string[] {
    const overdue = [...this.peers].filter(
      ([, { waitingSinceMs, silence }]) => silence && performance.now() - waitingSinceMs >= PATIENCE_MS,
    );
    return overdue.map(([peer, { silence }]) => `${peer} ${silence}`);
  }

  dial(connection: number, fleet: number, address: Address): void {
    const { host, sockets } = this;
    const peer = formatAddress(address);
    const socket = connect({ ...address, allowHalfOpen: true, noDelay: true });
    let isConnected = false;
    sockets.set(connection, socket);
    const record = this.peers.get(peer) ?? {
      waitingSinceMs: performance.now(),
      silence: "never accepted a connection. Is it running?",
    };
    this.peers.set(peer, record);
    socket.on("connect", () => {
      isConnected = true;
      host.stats.connectionsOpened++;
      record.silence &&= "accepted connections, but never sent a byte. Is it the right port?";
      host.post({ type: "connected", connection });
    });
    socket.on("data", (bytes) => {
      record.silence = undefined;
      host.post({ type: "data", connection, bytes });
    });
    socket.on("end", () => host.post({ type: "ended", connection }));
    socket.on("error", (error) => {
      const code = codeOf(error) ?? error.message;
      host.post({ type: "failed", connection });
      if (isConnected) return;
      host.stats.connectionsFailed++;
      record.waitingSinceMs = -PATIENCE_MS;
      record.silence &&= `never accepted a connection (${code}). Is it running?`;
      if (EXHAUSTED[code]) host.fail(EXHAUSTED[code]);
      else host.warn(fleet, `cannot connect to ${peer} (${code})`);
    });
    socket.on("close", () => {
      sockets.delete(connection);
      this.congested.delete(connection);
      if (sockets.size === 0) this.onEmpty?.();
    });
  }

  write(connection: number, bytes: Buffer): void {
    const socket = this.sockets.get(connection);
    if (!socket?.writable) {
      this.host.stats.lost++;
      return;
    }
    const isFilling = socket.writableLength + bytes.length >= WRITE_WINDOW_BYTES && !this.congested.has(connection);
    socket.write(bytes, isFilling ? () => this.drain(connection) : undefined);
    this.host.wrote("now");
    if (!isFilling) return;
    this.congested.add(connection);
    this.host.post({ type: "congested", connection });
  }

  end(connection: number): void {
    const socket = this.sockets.get(connection);
    if (socket?.connecting) socket.destroy();
    else socket?.end().resume();
  }

  reset(connection: number): void {
    const socket = this.sockets.get(connection);
    // Node cannot reset a socket that is still connecting, or whose FIN is on its way out.
    if (socket?.connecting || !socket?.writable) socket?.destroy();
    else socket.resetAndDestroy();
  }

  setReading(connection: number, isReading: boolean): void {
    this.sockets.get(connection)?.[isReading ? "resume" : "pause"]();
  }

  /** Resolves when every connection has closed of its own accord. */
  emptied(): Promise<void> {
    return new Promise((resolve) => {
      this.onEmpty = resolve;
      if (this.sockets.size === 0) resolve();
    });
  }

  destroy(): void {
    for (const socket of this.sockets.values()) socket.destroy();
  }

  private drain(connection: number): void {
    if (this.congested.delete(connection)) this.host.post({ type: "drained", connection });
  }
}
