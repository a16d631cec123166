import { Table } from "../../kernel/column.js";
import { DecodeError } from "../../kernel/errors.js";
import { RandomBank } from "../../kernel/random.js";
import { BusyMap } from "../../kernel/slots.js";
import { type Micros, SECOND } from "../../kernel/time.js";
import { TimerBank } from "../../kernel/timers.js";
import type { DropReason } from "../../kernel/traffic.js";
import type { StreamEnd, StreamHandler } from "../../network/stream-end.js";
import type { Streams } from "../../network/streams.js";
import type { BackOff } from "../definition.js";
import type { Outgoing, Session, SessionParts } from "./session.js";

/** Assumption: how long a device waits for the peer to accept it, once TCP is up. */
const HANDSHAKE_TIMEOUT: Micros = 30 * SECOND;
/** The same from dialling, for a TLS handshake that never ends. TCP's own gives up sooner. */
const DIAL_TIMEOUT: Micros = 100 * SECOND;
/** A device with a backlog keeps this many messages unacknowledged at once. */
const SEND_WINDOW = 16;

const OFF = 0;
const WAITING = 1;
const CONNECTING = 2;
const OPEN = 3;

// Until its first try at connecting is over, a device that has just started holds even what it would never repeat.
const NEW = 0;
const REBOOTED = 1;
const HAS_TRIED = 2;
const DISCARDED = 3;

/** What MQTT, WebSocket and TCP sessions share: a stream that is dialled again with back-off, and a bounded outbox. */
export abstract class StreamSession implements Session, StreamHandler {
  abstract readonly startsWarm: boolean;
  readonly hasConnections = true;
  readonly streams: Streams;
  protected readonly random: RandomBank;
  /** Waiting: when to dial. Connecting: when to give up. Open: the protocol's own. */
  protected readonly timer: TimerBank;
  protected readonly outboxes = new BusyMap<Outgoing[]>();
  /** With three columns to spare, for the subclass. */
  protected readonly rows = Table.int32(6);
  private readonly states = this.rows.column();
  private readonly failures = this.rows.column();
  private readonly ages = this.rows.column();

  constructor(
    protected readonly parts: SessionParts,
    createStreams: (near: StreamHandler) => Streams,
  ) {
    const { kernel, size, random } = parts;
    this.rows.reserve(size);
    this.streams = createStreams(this);
    this.random = new RandomBank(random, size);
    this.timer = new TimerBank(kernel, size, (device) => this.timeOut(device));
  }

  abstract airBytes(kind: string, payloadBytes: number): number;
  /** TCP is up: sends the protocol's opening. The subclass calls `accepted` once the peer agrees. */
  protected abstract greet(end: StreamEnd): void;
  /** May throw a DecodeError, which ends the connection. */
  protected abstract read(end: StreamEnd, bytes: Buffer): void;
  protected abstract transmit(end: StreamEnd, outgoing: Outgoing): void;
  /** The session has just opened. */
  protected abstract resume(device: number, isReturn: boolean): void;
  /** The timer ran out on an open session. */
  protected abstract idle(device: number): void;
  /** Drops whatever belonged to the connection. */
  protected abstract forget(device: number): void;

  assumeOpen(device: number): void {
    this.streams.assumeOpen(device);
    this.accepted(device);
  }

  start(device: number, delay: Micros): void {
    this.states.set(device, WAITING);
    this.failures.set(device, 0);
    this.timer.set(device, this.parts.kernel.now + delay);
  }

  stop(device: number): void {
    this.streams.cutOff(device);
    this.timer.clear(device);
    const age = this.ages.get(device) === DISCARDED ? NEW : REBOOTED;
    this.leave(device, OFF, "powered-off");
    this.ages.set(device, age);
  }

  discard(device: number): void {
    this.streams.cutOff(device, "removed");
    for (const { message } of this.outboxes.get(device) ?? []) message?.release("removed");
    this.outboxes.delete(device);
    this.ages.set(device, DISCARDED);
  }

  isOpen(device: number): boolean {
    return this.states.get(device) === OPEN;
  }

  hasRoom(device: number): boolean {
    const mayHold = this.isOpen(device) ? !this.streams.isFull(device) : this.ages.get(device) === NEW;
    const window = Math.min(SEND_WINDOW, this.parts.options.outbox);
    return mayHold && (this.outboxes.get(device)?.length ?? 0) < window;
  }

  send(device: number, outgoing: Outgoing): void {
    const end = this.isOpen(device) ? this.streams.nearEnd(device) : undefined;
    if (end && !outgoing.needsAck) this.transmitOnce(end, outgoing);
    else if (!outgoing.needsAck && this.ages.get(device) === HAS_TRIED) outgoing.message?.release("not-connected");
    else if (!this.hold(device, outgoing))
      outgoing.message?.release(outgoing.needsAck ? "queue-full" : "not-connected");
    else if (end) this.transmit(end, outgoing);
    else if (this.states.get(device) === WAITING && this.ages.get(device) === NEW) this.dial(device);
  }

  opened(end: StreamEnd): void {
    this.timer.set(end.device, this.parts.kernel.now + HANDSHAKE_TIMEOUT);
    this.greet(end);
  }

  data(end: StreamEnd, bytes: Buffer): void {
    if (!this.isInUse(end)) return;
    try {
      this.read(end, bytes);
    } catch (error) {
      if (!(error instanceof DecodeError)) throw error;
      this.parts.events.malformed(end.device, error.message);
      this.reconnect(end.device);
    }
  }

  ended(end: StreamEnd): void {
    end.end();
    if (!this.isInUse(end)) return;
    if (!this.isOpen(end.device))
      this.parts.events.refused(end.device, "the peer closed the connection before it accepted the session");
    this.backOff(end.device, "the peer closed its connection");
  }

  closed(end: StreamEnd): void {
    if (this.isInUse(end)) this.backOff(end.device, "its connection was reset, refused or timed out");
  }

  drained(end: StreamEnd): void {
    if (this.isInUse(end)) this.parts.events.drained(end.device);
  }

  protected isInUse(end: StreamEnd): boolean {
    return this.states.get(end.device) >= CONNECTING && this.streams.isLatest(end);
  }

  protected accepted(device: number): void {
    const isReturn = this.ages.get(device) !== NEW;
    this.states.set(device, OPEN);
    this.failures.set(device, 0);
    this.ages.set(device, HAS_TRIED);
    this.timer.clear(device);
    this.resume(device, isReturn);
    const held = this.outboxes.get(device);
    if (held) {
      const end = this.streams.nearEnd(device) as StreamEnd;
      this.keepOnlyAcknowledged(device, held);
      for (const outgoing of held) {
        if (outgoing.needsAck) this.transmit(end, outgoing);
        else this.transmitOnce(end, outgoing);
      }
    }
    this.parts.events.opened(device);
  }

  reconnect(device: number): void {
    this.streams.nearEnd(device)?.abort();
    this.backOff(device, "it gave up on its connection");
  }

  private transmitOnce(end: StreamEnd, outgoing: Outgoing): void {
    const isFull = end.isFull;
    if (!isFull) this.transmit(end, outgoing);
    outgoing.message?.release(isFull ? "queue-full" : undefined);
  }

  private hold(device: number, outgoing: Outgoing): boolean {
    const outbox = this.outboxes.get(device);
    if (!outbox) this.outboxes.set(device, [outgoing]);
    else if (outbox.length < this.parts.options.outbox) outbox.push(outgoing);
    else return false;
    return true;
  }

  private keepOnlyAcknowledged(device: number, held: Outgoing[]): void {
    const kept = held.filter(({ needsAck }) => needsAck);
    if (kept.length > 0) this.outboxes.set(device, kept);
    else this.outboxes.delete(device);
  }

  private timeOut(device: number): void {
    const state = this.states.get(device);
    if (state === WAITING) this.dial(device);
    else if (state === CONNECTING) this.reconnect(device);
    else this.idle(device);
  }

  private dial(device: number): void {
    this.states.set(device, CONNECTING);
    if (this.streams.envelope) this.timer.set(device, this.parts.kernel.now + DIAL_TIMEOUT);
    else this.timer.clear(device);
    this.parts.events.note(device, "it dialled");
    this.streams.connect(device);
  }

  protected backOffOf(_device: number): BackOff {
    return this.parts.options.reconnect;
  }

  protected backOff(device: number, why: string): void {
    this.parts.events.note(device, why);
    const { min, max, jitter } = this.backOffOf(device);
    const failures = this.failures.get(device);
    const span = Math.min(max, min * 2 ** failures);
    if (span < max) this.failures.set(device, failures + 1);
    const random = this.random.of(device);
    const spread = jitter === undefined ? -random.below(span / 2) : random.below(jitter);
    this.timer.set(device, this.parts.kernel.now + span + spread);
    this.leave(device, WAITING, "not-connected");
  }

  /** Messages that wait for an acknowledgement stay, as in flash memory, and go again on the next connection. */
  private leave(device: number, state: number, reason: DropReason): void {
    const wasOpen = this.isOpen(device);
    this.states.set(device, state);
    this.ages.set(device, HAS_TRIED);
    this.forget(device);
    const held = this.outboxes.get(device) ?? [];
    this.keepOnlyAcknowledged(device, held);
    for (const outgoing of held) {
      outgoing.isInFlight = false;
      if (!outgoing.needsAck) outgoing.message?.release(reason);
    }
    if (wasOpen) this.parts.events.closed(device);
  }
}
