import { encodeOcpp, type OcppMessage, type Payload } from "../../src/protocols/ocpp/messages.js";

/** Transaction messages that a charger keeps while it is offline. Past this it drops meter values, oldest first. */
const MAX_QUEUED = 10_000;
/** OCPP's TransactionMessageAttempts. */
const MAX_ATTEMPTS = 3;

export interface Call {
  action: string;
  /** Built when the call is sent, so that a transaction begun offline has its id by then. */
  payload(): Payload;
  /** A transaction message survives disconnection and reboot, and is tried again when it fails. */
  isTransactional?: boolean;
  /** Undefined when the call has failed for good. */
  answered?(result: Payload | undefined): void;
}

/** A charger's calls, in order, with one outstanding at a time. */
export class CallQueue {
  private waiting: Call[] = [];
  private outstanding: { id: string; call: Call } | undefined;
  private failures = 0;
  private lastId = 0;

  get length(): number {
    return this.waiting.length;
  }

  get isBusy(): boolean {
    return this.outstanding !== undefined;
  }

  /** Returns whether another call had to be dropped to make room. */
  push(call: Call): boolean {
    const isFull = this.waiting.length >= MAX_QUEUED;
    const dropped = isFull ? this.waiting.findIndex(({ action }, place) => place > 0 && action === "MeterValues") : -1;
    if (dropped > 0) this.waiting.splice(dropped, 1);
    if (!isFull || dropped > 0) this.waiting.push(call);
    return isFull;
  }

  /** Puts a call ahead of the queue. Only while none is outstanding. */
  pushFront(call: Call): void {
    this.waiting.unshift(call);
  }

  /** The next call's bytes, if none is outstanding and `mayGo` allows it. */
  next(mayGo: (call: Call) => boolean): Buffer | undefined {
    const call = this.waiting[0];
    if (this.outstanding || !call || !mayGo(call)) return undefined;
    this.outstanding = { id: String(++this.lastId), call };
    return encodeOcpp({ type: "call", id: this.outstanding.id, action: call.action, payload: call.payload() });
  }

  /** Returns false for an answer to no outstanding call. */
  answer(message: OcppMessage & { type: "result" | "error" }): boolean {
    if (message.id !== this.outstanding?.id) return false;
    if (message.type === "result") this.finish(message.payload);
    else this.fail();
    return true;
  }

  /** The outstanding call got an error, or no answer in time. */
  fail(): void {
    if (this.outstanding?.call.isTransactional && ++this.failures < MAX_ATTEMPTS) this.outstanding = undefined;
    else this.finish(undefined);
  }

  /** The connection has gone. The charger will report its present state anew, so only transactions are kept. */
  disconnect(): void {
    this.outstanding = undefined;
    this.waiting = this.waiting.filter(({ isTransactional }) => isTransactional);
  }

  private finish(result: Payload | undefined): void {
    if (!this.outstanding) return;
    this.outstanding = undefined;
    this.failures = 0;
    this.waiting.shift()?.answered?.(result);
  }
}
