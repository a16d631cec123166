import { createSocket, type Socket as UdpSocket } from "node:dgram";
import { once } from "node:events";
import { createServer, type Socket } from "node:net";
import type { Concentrator } from "../apps/pdc/concentrator.js";
import { resolveAddress, udpType } from "../gateway/datagram-socket.js";
import { Listener, ownAddress } from "../gateway/listener.js";
import { codeOf, HostError, messageOf } from "../kernel/errors.js";
import { type EpochMicros, floorTo, MILLISECOND, MINUTE, modulo, NEVER } from "../kernel/time.js";
import { formatPeer, type PeerAddress } from "../protocols/addressing/peers.js";
import { COMMAND_BYTES } from "../protocols/c37118/command.js";
import { CommandServer, MAX_LISTENERS } from "../protocols/c37118/command-server.js";
import { MAX_ID_CODE } from "../protocols/c37118/frame.js";
import { FrameSplitter } from "../protocols/c37118/splitter.js";

/** Past these, a frame for a client or an address that is not keeping up is dropped and counted. */
const MAX_BUFFERED_BYTES = 4 * 2 ** 20;
const MAX_QUEUED_DATAGRAMS = 1000;
/** An arrival can bring a relative deadline forward, so the timer never sleeps for longer. */
const MAX_SLEEP_MS = 5;
const ID_CODE_OFFSET = 4;

export interface PdcSockets {
  listen: number | undefined;
  to: PeerAddress | undefined;
}

interface Stream {
  commands: CommandServer<Socket>;
  /** The clients that have addressed it. Each new CFG-2 goes to all of them. */
  followers: Set<Socket>;
  /** When CFG-2 next goes to the UDP address unasked. */
  repeatAt: EpochMicros;
}

/** The PDC's output on real sockets. All of its streams share one TCP port, and a command's IDCODE picks among them. */
export class PdcOutlet {
  readonly counters: Record<string, number> = {};
  private readonly streams: Stream[] = [];
  private listener: Listener | undefined;
  private datagrams: UdpSocket | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly concentrator: Concentrator,
    private readonly warn: (problem: string) => void,
  ) {
    concentrator.publish = (frame, type, stream) => this.publish(frame, type, stream);
  }

  /** Resolves with the port's address, if there is one. Rejects with a HostError. */
  async open({ listen, to }: PdcSockets, host: string): Promise<PeerAddress | undefined> {
    if (to) await this.aimAt(to);
    if (listen === undefined) return undefined;
    const server = createServer({ noDelay: true }, (socket) => this.serve(socket));
    server.maxConnections = MAX_LISTENERS;
    server.on("drop", () =>
      this.count("refused", `a caller was turned away, past the limit of ${MAX_LISTENERS} clients`),
    );
    this.listener = new Listener(server, host);
    return {
      scheme: "tcp",
      host: ownAddress(host),
      port: await this.listener.listen(listen, "headEnd.pdc.listen"),
      path: "",
    };
  }

  /** From now on a set goes out at its deadline, even when no frame comes. */
  keepTime(speed: number): void {
    const { concentrator } = this;
    concentrator.catchUp();
    const waitMs = (concentrator.pdc.nextDeadline() - concentrator.now()) / MILLISECOND / speed;
    this.timer = setTimeout(() => this.keepTime(speed), Math.max(1, Math.min(MAX_SLEEP_MS, waitMs)));
  }

  close(): void {
    clearTimeout(this.timer);
    this.concentrator.publish = undefined;
    this.listener?.close();
    this.datagrams?.close();
  }

  private async aimAt(to: PeerAddress): Promise<void> {
    const { host, port } = await resolveAddress(to);
    const socket = createSocket(udpType(host));
    this.datagrams = socket;
    socket.connect(port, host);
    await once(socket, "connect").catch((error) => {
      throw new HostError(`cannot send to ${formatPeer(to)} (headEnd.pdc.to): ${messageOf(error)}. Check the address`);
    });
    socket.on("error", (error) =>
      this.count("framesDropped", `nothing takes datagrams at ${formatPeer(to)} (${codeOf(error)})`),
    );
  }

  private count(counter: string, problem?: string): void {
    this.counters[counter] = (this.counters[counter] ?? 0) + 1;
    if (problem !== undefined) this.warn(problem);
  }

  private streamAt(place: number): Stream {
    this.streams[place] ??= { commands: new CommandServer(), followers: new Set(), repeatAt: NEVER };
    return this.streams[place];
  }

  private serve(socket: Socket): void {
    const splitter = new FrameSplitter(COMMAND_BYTES);
    this.count("clients");
    socket.on("error", () => {});
    socket.on("data", (bytes) => {
      const before = splitter.badFrames;
      for (const frame of splitter.push(bytes)) this.obey(socket, frame);
      for (let bad = before; bad < splitter.badFrames; bad++)
        this.count("commandsMalformed", "a client sent bytes that are not a C37.118 command with a good CRC");
    });
    socket.on("close", () => {
      for (const stream of this.streams) {
        stream?.commands.close(socket);
        stream?.followers.delete(socket);
      }
    });
  }

  private obey(socket: Socket, frame: Buffer): void {
    const { output } = this.concentrator.pdc;
    const asked = modulo(frame.readUInt16BE(ID_CODE_OFFSET) - output.idCodeOf(0), MAX_ID_CODE);
    const place = asked < output.streamCount ? asked : 0;
    const { commands, followers } = this.streamAt(place);
    const replies = commands.receiveFrame(socket, frame, {
      idCode: output.idCodeOf(place),
      answer: (request) => output.answer(request, place, this.concentrator.now()),
      // Before the first set there is nothing to describe. The client gets the first CFG-2 when there is.
      count: (counter, problem) =>
        counter === "commandsUnsupported" && output.streamCount === 0
          ? this.count("commandsEarly")
          : this.count(counter, problem),
    });
    if (place === asked) followers.add(socket);
    for (const reply of replies) this.write(socket, reply);
  }

  private publish(frame: Buffer, type: "cfg2" | "data", place: number): void {
    const stream = this.streamAt(place);
    for (const socket of type === "data" ? stream.commands.listeners : stream.followers) this.write(socket, frame);
    if (!this.datagrams) return;
    const now = this.concentrator.now();
    const isRepeatDue = type === "data" && now >= stream.repeatAt;
    if (isRepeatDue || type === "cfg2") stream.repeatAt = floorTo(now, MINUTE) + MINUTE;
    for (const each of [...(isRepeatDue ? this.concentrator.pdc.output.answer("cfg2", place, now) : []), frame]) {
      const hasRoom = this.datagrams.getSendQueueCount() < MAX_QUEUED_DATAGRAMS;
      if (hasRoom) this.datagrams.send(each);
      this.count(hasRoom ? "framesSent" : "framesDropped");
    }
  }

  private write(socket: Socket, frame: Buffer): void {
    const hasRoom = socket.writableLength < MAX_BUFFERED_BYTES;
    if (hasRoom) socket.write(frame);
    this.count(
      hasRoom ? "framesSent" : "framesDropped",
      hasRoom ? undefined : "a client is not reading, and loses frames",
    );
  }
}
