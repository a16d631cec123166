import fc from "fast-check";
import { generate } from "mqtt-packet";
import protobuf from "protobufjs";
import { expect, test } from "vitest";
import { Sender } from "ws";
import { deviceIds } from "../../src/protocols/addressing/device-ids.js";
import { DEFAULT_TOPIC, Topics } from "../../src/protocols/addressing/topics.js";
import { framingOf } from "../../src/protocols/framing.js";
import { decodePacket, encodeAck, encodePublish, measurePacket } from "../../src/protocols/mqtt/packets.js";
import { Reassembler } from "../../src/protocols/reassembler.js";
import { encodeFrame } from "../../src/protocols/websocket/frames.js";
import { upgradeProblem, upgradeResponse } from "../../src/protocols/websocket/handshake.js";
import { WebSocketReader } from "../../src/protocols/websocket/reader.js";

// Lengths on each side of where a length field grows.
const payload = fc
  .oneof(fc.nat(200), fc.integer({ min: 16_360, max: 16_390 }), fc.integer({ min: 65_530, max: 65_540 }))
  .map((length) => Buffer.alloc(length, `${length}`));
const cuts = fc.array(fc.oneof(fc.integer({ min: 1, max: 5 }), fc.integer({ min: 1, max: 30_000 })), {
  maxLength: 40,
  size: "max",
});

function split(bytes, sizes) {
  let offset = 0;
  const take = (size) => {
    offset += size;
    return bytes.subarray(offset - size, offset);
  };
  return [...sizes, bytes.length].map(take);
}

const ACKS = ["puback", "pubrec", "pubrel", "pubcomp"];

test("an MQTT 5 publish's properties are passed over", () => {
  const properties = { contentType: "x".repeat(200), userProperties: { a: "b" } };
  const packet = generate(
    { cmd: "publish", topic: "t", payload: "body", qos: 1, messageId: 7, properties },
    { protocolVersion: 5 },
  );
  expect(decodePacket(packet, 5)).toMatchObject({ topic: "t", messageId: 7, payload: Buffer.from("body") });
});

test("on bare TCP, plain and protobuf messages are delimited as protobufjs delimits them, however the stream is split", () => {
  const { frame, measure, payloadOf } = framingOf({ protocol: "protobuf" });
  fc.assert(
    fc.property(fc.array(payload, { minLength: 1, maxLength: 4 }), cuts, (payloads, sizes) => {
      const theirs = Buffer.from(
        payloads.reduce((writer, bytes) => writer.bytes(bytes), protobuf.Writer.create()).finish(),
      );
      const reassembler = new Reassembler(measure);
      const read = split(theirs, sizes).flatMap((chunk) => reassembler.push(0, chunk));
      expect([Buffer.concat(payloads.map(frame)).equals(theirs), read.length]).toEqual([true, payloads.length]);
      expect(read.every((bytes, n) => payloadOf(bytes).equals(payloads[n]))).toBe(true);
    }),
  );
});

test("publishes are the bytes that mqtt-packet makes, and are read back however the stream is split", () => {
  const publish = fc
    .record({
      topic: fc.string({ unit: "grapheme", minLength: 1 }),
      payload,
      qos: fc.nat(2),
      retain: fc.boolean(),
      id: fc.integer({ min: 1, max: 65_535 }),
    })
    .map(({ id, ...rest }) => ({ cmd: "publish", ...rest, messageId: rest.qos && id }));
  fc.assert(
    fc.property(
      fc.array(publish, { minLength: 1, maxLength: 4 }),
      cuts,
      fc.constantFrom(4, 5),
      (publishes, sizes, protocolVersion) => {
        const theirs = Buffer.concat(
          publishes.flatMap((packet) => [
            generate({ ...packet, dup: packet.qos === 2 }, { protocolVersion }),
            ...ACKS.map((cmd) => generate({ cmd, messageId: packet.messageId })),
          ]),
        );
        const ours = publishes.flatMap((p) => [
          encodePublish(p.topic, p.payload, p.qos, p.retain, p.messageId, protocolVersion, p.qos === 2),
          ...ACKS.map((cmd) => encodeAck(cmd, p.messageId)),
        ]);
        expect(Buffer.concat(ours).equals(theirs)).toBe(true);
        const reassembler = new Reassembler(measurePacket);
        const read = split(theirs, sizes)
          .flatMap((chunk) => reassembler.push(3, chunk))
          .map((packet) => decodePacket(packet, protocolVersion));
        const plain = (packet) => ({ ...packet, payload: String(packet.payload) });
        expect(read.filter(({ cmd }) => cmd === "publish").map(plain)).toEqual(publishes.map(plain));
      },
    ),
  );
});

test("WebSocket frames are the bytes that ws makes, and fragments are joined however the stream is split", () => {
  const mask = Buffer.from([1, 2, 3, 4]);
  const frame = (bytes, options) => Buffer.concat(Sender.frame(Buffer.from(bytes), { readOnly: false, ...options }));
  fc.assert(
    fc.property(payload, payload, cuts, (first, second, sizes) => {
      expect(
        encodeFrame(2, first, mask).equals(
          frame(first, { fin: true, opcode: 2, mask: true, maskBuffer: mask, generateMask() {} }),
        ),
      ).toBe(true);
      const parts = [
        frame(first, { opcode: 1 }),
        frame("hi", { fin: true, opcode: 9 }),
        frame(second, { fin: true, opcode: 0, mask: true }),
      ];
      const reader = new WebSocketReader();
      const items = split(Buffer.concat([Buffer.from("HTTP/1.1 101\r\n\r\n"), ...parts]), sizes).flatMap((chunk) => [
        ...reader.push(chunk),
      ]);
      expect(items.map((item) => `${item.type} ${item.text ?? item.payload}`)).toEqual([
        "head HTTP/1.1 101",
        "ping hi",
        `message ${first}${second}`,
      ]);
    }),
    { numRuns: 50 },
  );
});

test("the WebSocket handshake follows the example of RFC 6455, and says why one fails", () => {
  const key = "dGhlIHNhbXBsZSBub25jZQ==";
  const response = String(upgradeResponse(`GET / HTTP/1.1\r\nSec-WebSocket-Key: ${key}`));
  expect(response).toContain("Sec-WebSocket-Accept: s3pPLMBiTxaQ9kYGzzhZRbK+xOo=\r\n");
  expect(upgradeProblem(response, { key })).toBeUndefined();
  expect(upgradeProblem(response, { key, subprotocol: "ocpp1.6" })).toContain("subprotocol ocpp1.6");
  expect(upgradeProblem(response, { key: "other" })).toContain("Accept is wrong");
  expect(upgradeProblem("HTTP/1.1 401 Unauthorized", { key })).toContain("401 Unauthorized");
});

test("a length past the limit is refused before its bytes are waited for", () => {
  expect(() => measurePacket(Buffer.from("30ffffff7f", "hex"), 0)).toThrow("limit");
  expect(() => [...new WebSocketReader().push(Buffer.from("\r\n\r\n\x82\x7f\x7f\0\0\0\0\0\0\0", "latin1"))]).toThrow(
    "limit",
  );
  expect(() => [...new WebSocketReader().push(Buffer.alloc(20_000, "a"))]).toThrow("limit");
});

test("any id stays one level of a topic, with no wildcard, and comes back whole", () => {
  const topics = new Topics(DEFAULT_TOPIC, "homes");
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(..."a/+#%$é 0\n"), minLength: 1 }), (id) => {
      const topic = topics.of(id, "reading");
      expect(topic).toMatch(/^gridwave\/homes\/[^/+#\n]+\/reading$/);
      expect([topics.idIn(topic, "reading"), topics.idIn(topic, "event")]).toEqual([id, undefined]);
    }),
  );
});

test("a template with no {kind} keeps commands apart from data", () => {
  const topics = new Topics("ami/m{id}", "homes");
  expect(["reading", "command"].flatMap((kind) => [topics.of("7", kind), topics.filter(kind)])).toEqual([
    "ami/m7",
    "ami/+",
    "ami/m7/command",
    "ami/+/command",
  ]);
});

test("an id pattern finds only its own ids", () => {
  const ids = deviceIds({ pattern: "ABC{n:04}", count: 20 });
  expect(ids.at(6)).toBe("ABC0007");
  expect(["ABC0007", "ABC7", "ABC0021", "ABC0000", "XYZ0007", ""].map((id) => ids.indexOf(id))).toEqual([
    6,
    ...Array(5).fill(undefined),
  ]);
});
