import { tryDecoding } from "../kernel/errors.js";
import { crc } from "../protocols/c37118/frame.js";
import { unwrap } from "../protocols/dlms/wrapper.js";
import { decodeGoose } from "../protocols/goose/frame.js";
import { decodeRoutable, isRoutable } from "../protocols/goose/routable.js";
import { isPublish } from "../protocols/mqtt/packets.js";
import { decodeFrame, MAX_MESSAGE_BYTES, OPCODE } from "../protocols/websocket/frames.js";
import { MQTT_5, readPublish } from "./carriers.js";
import type { UnitKind } from "./claims.js";
import { isReadableApdu, looksLikeApdu } from "./dlms-signatures.js";
import type { Found } from "./message.js";
import { type Opened, Scanner } from "./scanner.js";
import { c37118Size, isGooseFrame, mqttConnectLevel } from "./signatures.js";

/** A payload in MQTT in a WebSocket. */
const MAX_DEPTH = 2;
/** Chance makes short topics, and ones that are not UTF-8. */
const WORDY_TOPIC = /^[^\ufffd]{4,}$/;
/** How many false starts inside a damaged frame are tested. */
const MAX_INNER_TESTS = 8;

const attempt = <T>(decode: () => T): T | undefined => tryDecoding(decode, () => {});

/** Then it was the size field that was damaged, or the frame was cut short, and the good one must not go with it. */
function hidesAnotherFrame(frame: Buffer): boolean {
  let tests = 0;
  for (let at = frame.indexOf(0xaa, 1); at > 0 && tests < MAX_INNER_TESTS; at = frame.indexOf(0xaa, at + 1)) {
    const size = c37118Size(frame, at);
    if (size === undefined) continue;
    tests++;
    // One that reaches past the end cannot be tested, but the same stream's id speaks for it.
    const isSameStream = frame.subarray(at + 4, at + 6).equals(frame.subarray(4, Math.min(6, frame.length - at)));
    if (at + size > frame.length ? isSameStream : crc(frame.subarray(at, at + size)) === 0) return true;
  }
  return false;
}

interface Scanned {
  messages: Found[];
  skippedBytes: number;
}

const whole = (message: Found): Scanned => ({ messages: [message], skippedBytes: 0 });

/** The one message that a payload is, if it is one. */
function asMessage(bytes: Buffer, isCarried: boolean): Scanned | undefined {
  if (isGooseFrame(bytes)) return whole({ protocol: "goose", bytes });
  if (isRoutable(bytes)) return whole({ protocol: "goose", bytes, isRoutable: true });
  if (c37118Size(bytes) === bytes.length) return whole({ protocol: "c37118", bytes });
  // Too many datagrams of other protocols have an APDU's outline.
  return (isCarried ? looksLikeApdu(bytes) : isReadableApdu(bytes)) ? whole({ protocol: "dlms", bytes }) : undefined;
}

/** The messages in a datagram, or at a `depth` above 0 in a publish or a WebSocket message. */
export function scanPayload(payload: Buffer, depth = 0): Scanned {
  const single = asMessage(payload, depth > 0);
  if (single) return single;
  const messages: Found[] = [];
  const opener = new UnitOpener(depth);
  const scanner = new Scanner(
    { open: opener.open, found: (message) => messages.push(message) },
    false,
    2 * payload.length,
  );
  scanner.push(payload, {});
  scanner.interrupt();
  if (messages.length === 0 && depth > 0 && c37118Size(payload) !== undefined)
    return whole({ protocol: "c37118", bytes: payload });
  return { messages, skippedBytes: scanner.skippedBytes };
}

/** Tests the units of one direction of a stream, and takes the messages out of those that only carry them. */
export class UnitOpener {
  private mqttLevel: number | undefined;
  private fragments: Buffer[] = [];
  private fragmentBytes = 0;
  /** MQTT's packets need not line up with the WebSocket messages that carry them. */
  private inner: { scanner: Scanner; messages: Found[] } | undefined;

  constructor(private readonly depth = 0) {}

  get heldBytes(): number {
    return this.fragmentBytes + (this.inner?.scanner.heldBytes ?? 0);
  }

  readonly open = (kind: UnitKind, unit: Buffer, isExpected: boolean): Opened | undefined => {
    const messages = this.messagesOf(kind, unit, isExpected);
    if (!messages || (messages.length === 0 && !isExpected)) return undefined;
    const isUpgrade = kind === "http" && /^upgrade:\s*websocket/im.test(unit.toString("latin1"));
    return { messages, next: isUpgrade ? "websocket" : kind };
  };

  private messagesOf(kind: UnitKind, bytes: Buffer, isExpected: boolean): Found[] | undefined {
    const only = (isGood: boolean, message: Omit<Found, "bytes">): Found[] | undefined =>
      isGood ? [{ ...message, bytes }] : undefined;
    switch (kind) {
      case "c37118":
        return only(crc(bytes) === 0 || (isExpected && !hidesAnotherFrame(bytes)), { protocol: "c37118" });
      case "goose":
        return only(isExpected || attempt(() => decodeGoose(bytes)) !== undefined, { protocol: "goose" });
      case "routable":
        return only(isExpected || attempt(() => decodeRoutable(bytes)) !== undefined, {
          protocol: "goose",
          isRoutable: true,
        });
      case "apdu":
        return only(true, { protocol: "dlms" });
      case "wrapper": {
        const { apdu, ...wrapper } = unwrap(bytes);
        return isExpected || isReadableApdu(apdu) ? [{ protocol: "dlms", bytes: apdu, wrapper }] : undefined;
      }
      case "http":
        if (/^sec-websocket-protocol:.*mqtt/im.test(bytes.toString("latin1"))) this.expectMqtt();
        return [];
      case "mqtt":
        return this.depth < MAX_DEPTH ? this.inMqtt(bytes, isExpected) : undefined;
      case "websocket":
        return this.depth === 0 ? this.inWebSocket(bytes) : undefined;
    }
  }

  private inMqtt(packet: Buffer, isExpected: boolean): Found[] {
    this.mqttLevel ??= mqttConnectLevel(packet);
    if (!isPublish(packet)) return [];
    // Without the CONNECT, only the payload shows whether properties stand before it.
    const readings = this.mqttLevel === undefined ? [false, true] : [this.mqttLevel === MQTT_5];
    const tried = readings.flatMap((hasProperties) => {
      const publish = attempt(() => readPublish(packet, hasProperties));
      // What may be no publish at all is not worth a search.
      const scanned =
        publish &&
        (isExpected
          ? scanPayload(publish.payload, MAX_DEPTH)
          : asMessage(publish.payload, WORDY_TOPIC.test(publish.topic ?? "")));
      return scanned ? { topic: publish.topic || undefined, ...scanned } : [];
    });
    const best = tried.find(({ messages, skippedBytes }) => messages.length > 0 && skippedBytes === 0) ?? tried[0];
    return best?.messages.map((message) => ({ ...message, via: "mqtt", topic: best.topic })) ?? [];
  }

  private inWebSocket(bytes: Buffer): Found[] | undefined {
    const frame = attempt(() => decodeFrame(bytes));
    if (!frame) return undefined;
    if (frame.opcode >= OPCODE.close || frame.payload.length + this.fragmentBytes === 0) return [];
    if (this.inner) {
      this.inner.scanner.push(frame.payload, {});
      return this.inner.messages.splice(0);
    }
    if (frame.opcode !== OPCODE.continuation || this.fragmentBytes > MAX_MESSAGE_BYTES) this.takeFragments();
    if (frame.payload.length > 0) this.fragments.push(Buffer.from(frame.payload));
    this.fragmentBytes += frame.payload.length;
    if (!frame.final) return [];
    return scanPayload(this.takeFragments(), 1).messages.map((message) => ({ via: "websocket", ...message }));
  }

  private takeFragments(): Buffer {
    this.fragmentBytes = 0;
    return Buffer.concat(this.fragments.splice(0));
  }

  private expectMqtt(): void {
    const messages: Found[] = [];
    const hooks = { open: new UnitOpener(1).open, found: (message: Found) => messages.push(message) };
    this.inner = { scanner: new Scanner(hooks, true), messages };
  }
}
