import { ByteWriter } from "../protocols/bytes.js";
import { claimAt, LOOKAHEAD_BYTES } from "./claims.js";
import { apduName, isReadableApdu, looksLikeApdu, MAX_APDU_BYTES } from "./dlms-signatures.js";
import type { HexLine } from "./hex-text.js";
import type { CapturedMessage } from "./message.js";
import { Scanner } from "./scanner.js";
import type { Tally } from "./tally.js";
import { UnitOpener } from "./unit-opener.js";

/** How many later lines that look like the start of a message may yet turn out to be inside a wrapped APDU. */
const MAX_FALSE_STARTS = 8;
const FRAMED_KINDS = ["c37118", "goose", "routable", "wrapper"];

interface Row {
  line: number;
  start: number;
  end: number;
  startsBlock: boolean;
  startsMessage: boolean;
  /** The index of the last row before the next that starts a block or a message. */
  lastOfRun: number;
}

const startsFrame = (bytes: Buffer): boolean => FRAMED_KINDS.includes(claimAt(bytes, 0, true)?.kind ?? "");

/** The bytes of all lines in one run, since a message may be wrapped over several or share one with others. */
class HexFile {
  readonly rows: Row[] = [];
  readonly bytes: Buffer;

  constructor(lines: Iterable<HexLine>, tally: Tally) {
    const writer = new ByteWriter();
    let half: { digit: string; line: number } | undefined;
    const dropHalf = (): void => {
      if (half)
        tally.add("lines with an odd number of hex digits (one is missing, or one too many)", { line: half.line });
      half = undefined;
    };
    for (const { number, digits, startsBlock } of lines) {
      const own = Buffer.from(digits, "hex");
      const startsMessage = own.length > 0 && (startsFrame(own) || looksLikeApdu(own));
      // A line that was wrapped at an odd width ends in the middle of a byte.
      if (startsBlock || startsMessage) dropHalf();
      const joined = (half?.digit ?? "") + digits;
      const part = half ? Buffer.from(joined, "hex") : own;
      half = joined.length % 2 === 1 ? { digit: joined.slice(-1), line: half?.line ?? number } : undefined;
      if (part.length === 0) continue;
      const start = this.rows.at(-1)?.end ?? 0;
      this.rows.push({
        line: number,
        start,
        end: start + part.length,
        startsBlock,
        startsMessage,
        lastOfRun: this.rows.length,
      });
      writer.bytes(part);
    }
    dropHalf();
    this.bytes = writer.take();
    for (let index = this.rows.length - 1; index > 0; index--) {
      const { start, startsBlock, startsMessage, lastOfRun } = this.rows[index] as Row;
      // A short line may not hold all that marks a frame.
      const isNew = startsBlock || startsMessage || startsFrame(this.bytes.subarray(start, start + LOOKAHEAD_BYTES));
      if (!isNew) (this.rows[index - 1] as Row).lastOfRun = lastOfRun;
    }
  }

  /** A bare APDU does not state its size. It ends with a line, before the next message or comment. */
  readonly apduOnLine = (position: number): number | undefined => {
    const { rows, bytes } = this;
    if (apduName(bytes[position]) === undefined) return undefined;
    const first = this.rowIndexAt(position);
    const ends: number[] = [];
    for (let next: Row | undefined = rows[first]; next && ends.length <= MAX_FALSE_STARTS; ) {
      ends.push((rows[next.lastOfRun] as Row).end);
      next = rows[next.lastOfRun + 1];
      if (next?.startsBlock) break;
    }
    const apdusTo = (limits: number[]): Buffer[] =>
      limits.filter((end) => end - position <= MAX_APDU_BYTES).map((end) => bytes.subarray(position, end));
    // A line alone counts if it reads whole, whatever follows it.
    const readable = apdusTo([(rows[first] as Row).end, ...ends]).find(isReadableApdu);
    return (readable ?? apdusTo(ends).find(looksLikeApdu))?.length;
  };

  lineOf(position: number): number {
    return (this.rows[this.rowIndexAt(position)] as Row).line;
  }

  private rowIndexAt(position: number): number {
    let [low, high] = [0, this.rows.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((this.rows[middle] as Row).end <= position) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

export function* hexMessages(lines: Iterable<HexLine>, tally: Tally): Generator<CapturedMessage> {
  const file = new HexFile(lines, tally);
  const found: CapturedMessage[] = [];
  const scanner = new Scanner(
    {
      open: new UnitOpener().open,
      found: (message, _, start) => found.push({ line: file.lineOf(start), ...message }),
      apduOnLine: file.apduOnLine,
    },
    true,
  );
  for (const { line, start, end } of file.rows) {
    scanner.push(file.bytes.subarray(start, end), { line });
    yield* found.splice(0);
  }
  scanner.interrupt();
  yield* found;
  const { firstSkipped, skippedBytes } = scanner;
  if (firstSkipped) tally.add("bytes that are in no whole message", firstSkipped.origin, skippedBytes);
}
