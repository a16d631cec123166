import { InputError } from "../kernel/errors.js";
import { apduName, looksLikeApdu, MAX_APDU_BYTES } from "./dlms-signatures.js";
import { gunzip, isGzip } from "./gunzip.js";
import { hexMessages } from "./hex-messages.js";
import { hexLines, isText, linesOf } from "./hex-text.js";
import { chunksOf, Input, nameOf } from "./input.js";
import type { CapturedMessage, Warn } from "./message.js";
import { packetMessages } from "./packet-messages.js";
import { isPcap, pcapPackets } from "./pcap-reader.js";
import { isPcapng, pcapngPackets } from "./pcapng-reader.js";
import { Scanner } from "./scanner.js";
import { Tally } from "./tally.js";
import { UnitOpener } from "./unit-opener.js";

export type { CapturedMessage, Warn };

/** Hex is read whole. The other formats are read as they come, and may be of any size. */
export const MAX_HEX_BYTES = 16 * 2 ** 20;
const MAX_HEX_LINES = 500_000;
const SNIFF_BYTES = 256;
const ARCHIVES: Record<string, string> = {
  "504b0304": "zip",
  "28b52ffd": "zstd",
  fd377a58: "xz",
  "04224d18": "lz4",
  "377abcaf": "7z",
};

function* binaryMessages(input: Input, tally: Tally): Generator<CapturedMessage> {
  if (apduName(input.peek(1)[0]) !== undefined) {
    // A bare APDU does not state its size, so it can only be a whole file.
    const bytes = input.peek(MAX_APDU_BYTES + 1);
    if (bytes.length <= MAX_APDU_BYTES && looksLikeApdu(bytes)) return yield { offset: 0, protocol: "dlms", bytes };
  }
  const found: CapturedMessage[] = [];
  const scanner = new Scanner(
    { open: new UnitOpener().open, found: (message, _, offset) => found.push({ offset, ...message }) },
    true,
  );
  for (const chunk of input.rest()) {
    scanner.push(chunk, {});
    yield* found.splice(0);
  }
  scanner.interrupt();
  yield* found;
  const { firstSkipped, skippedBytes } = scanner;
  if (firstSkipped) tally.add("bytes that are in no whole message", { offset: firstSkipped.position }, skippedBytes);
}

function messagesOf(input: Input, name: string, tally: Tally, warn: Warn): Iterable<CapturedMessage> {
  const magic = input.peek(4);
  if (isPcap(magic)) return packetMessages(pcapPackets(input, warn), tally);
  if (isPcapng(magic) && !isText(input.peek(12))) return packetMessages(pcapngPackets(input, warn), tally);
  const archive = ARCHIVES[magic.toString("hex")];
  if (archive) throw new InputError(`${name}: is packed with ${archive}. Unpack it first: only gzip is read as it is`);
  if (!isText(input.peek(SNIFF_BYTES))) return binaryMessages(input, tally);
  const text = input.take(MAX_HEX_BYTES + 1);
  const lines = linesOf(text, MAX_HEX_LINES + 1);
  if (text.length > MAX_HEX_BYTES || lines.length > MAX_HEX_LINES) {
    throw new InputError(
      `${name}: is more text than the limit of ${MAX_HEX_BYTES / 2 ** 20} MiB or ${MAX_HEX_LINES} lines. Split it, or turn it into binary with xxd -r -p`,
    );
  }
  return hexMessages(hexLines(lines, tally), tally);
}

/** As `messagesIn`, from bytes that come in chunks. `name` is for errors. */
export function* messagesInChunks(chunks: Iterable<Buffer>, name: string, warn: Warn): Generator<CapturedMessage> {
  const source = chunks[Symbol.iterator]();
  try {
    const raw = new Input(source);
    const tally = new Tally();
    yield* messagesOf(isGzip(raw.peek(2)) ? new Input(gunzip(raw, warn)) : raw, name, tally, warn);
    tally.report(warn);
  } finally {
    source.return?.();
  }
}

/**
 * Each C37.118 frame, GOOSE or R-GOOSE message and DLMS APDU in a pcap, pcapng, binary or hex file, which may be
 * gzipped. `-` is standard input. A damaged message is yielded too, for its decoder to refuse. `warn` hears of all that
 * was left out, mostly at the end. A file that cannot be read at all is an InputError.
 */
export const messagesIn = (file: string, warn: Warn): Iterable<CapturedMessage> =>
  messagesInChunks(chunksOf(file), nameOf(file), warn);
