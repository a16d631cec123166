import { tryDecoding } from "../kernel/errors.js";
import type { Account } from "../ledger/ledger.js";
import type { StreamEnd, StreamHandler } from "../network/stream-end.js";
import type { Dialect, MessageCounter } from "./dialects.js";
import type { ConnectionInput, Outside } from "./outside.js";

/** The live connection, and one that a power cut left silent. An older silent one is reset. */
const MAX_CONNECTIONS_PER_DEVICE = 2;

/** A fleet whose streams each get a real connection. */
export interface RelayedFleet {
  index: number;
  dialect: Dialect;
  downlink: Account;
}

interface Connection {
  id: number;
  fleet: RelayedFleet;
  end: StreamEnd;
  /** Undefined once the peer's bytes have stopped making sense. The device will count that. */
  countMessages: MessageCounter | undefined;
  hasWritten: boolean;
  /** The device's connections, this one among them. */
  siblings: Connection[];
}

/** Direct mode: joins the far end of each modelled stream to a real connection, byte for byte, FIN and reset included. */
export class Relay {
  private readonly byId = new Map<number, Connection>();
  private readonly byEnd = new Map<StreamEnd, Connection>();
  private lastId = 0;

  constructor(private readonly outside: Outside) {}

  /** Connections whose device has forgotten them, and whose peer has yet to notice. */
  get silentConnections(): number {
    return [...this.byId.values()].filter(({ end }) => isAbandoned(end)).length;
  }

  handlerFor(fleet: RelayedFleet): StreamHandler {
    const { outside, byEnd } = this;
    const byDevice: Connection[][] = [];
    const using = (end: StreamEnd, act: (connection: Connection) => void): void => {
      const connection = byEnd.get(end);
      if (connection) act(connection);
    };
    return {
      opened: (end) => {
        byDevice[end.device] ??= [];
        this.dial(fleet, end, byDevice[end.device] as Connection[]);
      },
      data: (end, bytes) =>
        using(end, (connection) => {
          connection.hasWritten = true;
          outside.write(connection.id, bytes);
        }),
      ended: (end) => using(end, ({ id }) => outside.end(id)),
      closed: (end, orderly) => using(end, (connection) => this.remove(connection, !orderly)),
      drained: (end) => using(end, ({ id }) => outside.setReading(id, true)),
    };
  }

  handle(input: ConnectionInput): void {
    const connection = this.byId.get(input.connection);
    if (!connection) return;
    const { end } = connection;
    switch (input.type) {
      case "connected":
        end.accept();
        break;
      case "data":
        this.sendDown(connection, input.bytes);
        break;
      case "congested":
        end.pause();
        break;
      case "drained":
        end.resume();
        break;
      case "ended":
        end.end();
        // Nobody is left to answer the FIN, and waiting for TCP to give up would hold a descriptor for minutes.
        if (isAbandoned(end)) this.remove(connection, true);
        break;
      case "failed":
        end.abort();
        this.remove(connection, false);
    }
  }

  /** Ends every connection at the end of a run. Live devices say goodbye, so that no broker publishes their wills. */
  shutDown(): void {
    for (const connection of [...this.byId.values()]) {
      const { id, end, fleet, hasWritten } = connection;
      const isPolite = hasWritten && end.isBetweenWrites && !isAbandoned(end);
      if (isPolite) this.outside.write(id, fleet.dialect.farewell);
      this.outside.end(id);
      this.remove(connection, false);
    }
  }

  private dial(fleet: RelayedFleet, end: StreamEnd, siblings: Connection[]): void {
    const oldest = siblings[0];
    if (oldest && siblings.length >= MAX_CONNECTIONS_PER_DEVICE) {
      oldest.end.vanish("connection-lost");
      this.remove(oldest, true);
    }
    const countMessages = fleet.dialect.createCounter();
    const connection = { id: ++this.lastId, fleet, end, countMessages, hasWritten: false, siblings };
    siblings.push(connection);
    this.byId.set(connection.id, connection);
    this.byEnd.set(end, connection);
    this.outside.dial(connection.id, fleet.index, end.device);
  }

  private sendDown(connection: Connection, bytes: Buffer): void {
    const { end, fleet, countMessages } = connection;
    const count = countMessages && tryDecoding(() => countMessages(bytes), ignore);
    if (count === undefined) connection.countMessages = undefined;
    const messages = Array.from({ length: count ?? 0 }, () => fleet.downlink.open(end.device));
    end.write(bytes, undefined, messages);
    for (const message of messages) message.release();
    if (end.isFull) this.outside.setReading(connection.id, false);
  }

  private remove(connection: Connection, reset: boolean): void {
    this.byId.delete(connection.id);
    this.byEnd.delete(connection.end);
    connection.siblings.splice(connection.siblings.indexOf(connection), 1);
    if (reset) this.outside.reset(connection.id);
  }
}

const isAbandoned = (end: StreamEnd): boolean => end.wire.otherEnd(end).isClosed;

function ignore(): void {}
