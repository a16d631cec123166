import { SYNC } from "../protocols/c37118/frame.js";
import { type Claim, claimAt, LOOKAHEAD_BYTES, type UnitKind } from "./claims.js";
import type { Found, Origin } from "./message.js";

/**
 * A false claim costs as much to test as it is long, so bytes full of them would take quadratic time. Tests that fail
 * are paid for from a credit, to which each byte passed adds.
 */
const CREDIT_PER_BYTE = 32;
const MAX_CREDIT_BYTES = 2 ** 19;
const MAX_LONE_FRAME_BYTES = 1024;
const PIECE_OVERHEAD_BYTES = 256;

export interface Opened {
  messages: Found[];
  /** What should come next. */
  next: UnitKind;
}

export interface ScanHooks {
  /** Tests a claim. Where a unit `isExpected` it may be damaged; elsewhere it must prove itself. */
  open(kind: UnitKind, unit: Buffer, isExpected: boolean): Opened | undefined;
  /** `start` is the unit's place in the whole stream, and `origin` that of its last byte. */
  found(message: Found, origin: Origin, start: number): void;
  /** For typed text, whose lines say more than TCP's segments do: the size of a bare APDU that starts this line. */
  apduOnLine?: (position: number) => number | undefined;
}

interface Piece {
  start: number;
  end: number;
  origin: Origin;
}

/**
 * Finds messages in a stream of bytes by their content, wherever it is joined and whatever lies between them. It holds
 * at most one unit, of which an MQTT packet or a WebSocket frame of 256 KiB is the largest.
 */
export class Scanner {
  messages = 0;
  /** Bytes that were in no unit, and where the first of them was. */
  skippedBytes = 0;
  firstSkipped: { origin: Origin; position: number } | undefined;
  private chunks: Buffer[] = [];
  private pieces: Piece[] = [];
  /** Where the held bytes start and end in the whole stream. */
  private start = 0;
  private end = 0;
  private neededBytes = 0;
  private expected: UnitKind | undefined;

  /** `isInStep`: the stream is known to start at its beginning. */
  constructor(
    private readonly hooks: ScanHooks,
    private isInStep: boolean,
    private creditBytes = MAX_CREDIT_BYTES,
  ) {}

  get heldBytes(): number {
    return this.end - this.start + this.pieces.length * PIECE_OVERHEAD_BYTES;
  }

  push(chunk: Buffer, origin: Origin): void {
    this.pieces.push({ start: this.end, end: this.end + chunk.length, origin });
    this.end += chunk.length;
    const isEnough = this.end - this.start >= this.neededBytes;
    this.chunks.push(isEnough ? chunk : Buffer.from(chunk));
    if (isEnough) this.scan(false);
  }

  /** The stream ends, or has a hole here. */
  interrupt(): void {
    this.scan(true);
    this.isInStep = false;
    this.expected = undefined;
  }

  private scan(isLast: boolean): void {
    const bytes = this.chunks.length === 1 ? (this.chunks[0] as Buffer) : Buffer.concat(this.chunks);
    let [offset, pieceIndex] = [0, 0];
    this.neededBytes = 0;
    while (offset < bytes.length) {
      const position = this.start + offset;
      while ((this.pieces[pieceIndex] as Piece).end <= position) pieceIndex++;
      const piece = this.pieces[pieceIndex] as Piece;
      const claim = this.claim(bytes, offset, piece.start === position);
      const size = claim?.size ?? LOOKAHEAD_BYTES;
      const isWhole = offset + size <= bytes.length;
      if (!isWhole && !isLast) {
        this.neededBytes = claim ? size : 0;
        break;
      }
      const isTaken = claim && isWhole && this.take(claim, bytes, offset, pieceIndex);
      const step = isTaken ? size : 1;
      if (!isTaken) this.skip(piece.origin, position);
      this.creditBytes = Math.min(MAX_CREDIT_BYTES, this.creditBytes + step * CREDIT_PER_BYTE);
      offset += step;
    }
    this.start += offset;
    this.chunks = offset < bytes.length ? [Buffer.from(bytes.subarray(offset))] : [];
    this.pieces = this.pieces.filter(({ end }) => end > this.start);
  }

  private claim(bytes: Buffer, offset: number, startsPiece: boolean): Claim | undefined {
    const apduBytes = startsPiece ? this.hooks.apduOnLine?.(this.start + offset) : undefined;
    if (apduBytes !== undefined) return { kind: "apdu", size: apduBytes };
    const claim = claimAt(bytes, offset, this.isInStep || startsPiece, this.expected);
    return claim && claim.size <= this.creditBytes ? claim : undefined;
  }

  private take({ kind, size }: Claim, bytes: Buffer, offset: number, firstIndex: number): boolean {
    const [unit, position] = [bytes.subarray(offset, offset + size), this.start + offset];
    const end = position + unit.length;
    let lastIndex = firstIndex;
    while ((this.pieces[lastIndex] as Piece).end < end) lastIndex++;
    const [first, last] = [this.pieces[firstIndex] as Piece, this.pieces[lastIndex] as Piece];
    // Chance rarely makes a unit of our own protocols that fills its segments exactly. Their carriers say less.
    const fitsPieces = first.start === position && (last.end === end || this.hooks.apduOnLine !== undefined);
    const isCarrier = kind === "mqtt" || kind === "websocket";
    const isExpected = kind === "websocket" ? this.expected === kind : this.isInStep || (fitsPieces && !isCarrier);
    // One that was cut short, or whose size is wrong, must not take the start of the next with it.
    const startsAnother = (at: number): boolean => claimAt(bytes, at - this.start, true)?.kind === kind;
    const overruns =
      (!isCarrier && last !== first && last.end > end && startsAnother(last.start)) ||
      (kind === "c37118" && [1, 2, 3].some((back) => unit.at(-back) === SYNC && startsAnother(end - back)));
    // One false start in 65,536 has a good CRC, and nearly all are long. So a long frame needs a neighbour or an edge.
    const isAlone = (): boolean => !this.isInStep && first.start < position && last.end > end && !startsAnother(end);
    if (kind === "c37118" && size > MAX_LONE_FRAME_BYTES && isAlone()) return false;
    const opened = this.hooks.open(kind, unit, isExpected && !overruns);
    if (!opened) {
      this.creditBytes -= unit.length;
      return false;
    }
    this.isInStep = true;
    this.expected = opened.next;
    this.messages += opened.messages.length;
    for (const message of opened.messages) this.hooks.found(message, last.origin, position);
    return true;
  }

  private skip(origin: Origin, position: number): void {
    this.isInStep = false;
    this.expected = undefined;
    this.skippedBytes++;
    this.firstSkipped ??= { origin, position };
  }
}
