// Captures built by hand, sharing no code with the writer. Checksums are left at 0.

const hex = (text) => Buffer.from(text.replace(/ /g, ""), "hex");
const join = (...parts) => Buffer.concat(parts);
export const be = (bytes, value) =>
  hex(
    BigInt.asUintN(8 * bytes, BigInt(value))
      .toString(16)
      .padStart(2 * bytes, "0"),
  );
export const le = (bytes, value) => be(bytes, value).reverse();

export const udp = (payload, port = 5000) =>
  join(be(2, port), be(2, 6000), be(2, 8 + payload.length), be(2, 0), payload);

export const tcp = (
  sequence,
  payload = Buffer.alloc(0),
  { flags = 0x10, ack = 0, isReply = false, port = 5000 } = {},
) =>
  ipv4(
    6,
    join(
      ...(isReply ? [be(2, 6000), be(2, port)] : [be(2, port), be(2, 6000)]),
      be(4, sequence),
      be(4, ack),
      Buffer.of(0x50, flags),
      hex("ffff 0000 0000"),
      payload,
    ),
    { isReply },
  );

export const ipv4 = (protocol, body, { fragment = 0, isReply = false } = {}) =>
  join(
    hex("4500"),
    be(2, 20 + body.length),
    hex("0001"),
    be(2, fragment),
    Buffer.of(64, protocol, 0, 0),
    hex(isReply ? "c0000202 c0000201" : "c0000201 c0000202"),
    body,
  );

export const ipv6 = (next, body) =>
  join(
    hex("60000000"),
    be(2, body.length),
    Buffer.of(next, 64),
    ...[1, 2].map((host) => join(hex("20010db8"), be(12, host))),
    body,
  );

export const linked = (head, body) => join(hex(head), body);

/** Raw IP unless told otherwise. Packet n is at n seconds and 5000 ticks. */
export function pcap(packets, { linkType = 101, word = le, magic = 0xa1b2c3d4, snap = 65_535 } = {}) {
  const records = packets.flatMap((packet, index) => [
    ...[index + 1, 5000, Math.min(snap, packet.length), packet.length].map((value) => word(4, value)),
    packet.subarray(0, snap),
  ]);
  return Buffer.concat([
    word(4, magic),
    word(2, 2),
    word(2, 4),
    be(8, 0),
    word(4, snap),
    word(4, linkType),
    ...records,
  ]);
}

export function block(word, type, ...parts) {
  const body = join(...parts);
  const padding = Buffer.alloc(-body.length & 3);
  const size = word(4, 12 + body.length + padding.length);
  return join(word(4, type), size, body, padding, size);
}

export const section = (word) => block(word, 0x0a0d0d0a, word(4, 0x1a2b3c4d), word(2, 1), word(2, 0), be(8, -1));
export const card = (word, linkType, ...options) => block(word, 1, word(2, linkType), be(6, 0), ...options);
export const record = (word, index, ticks, bytes) =>
  block(word, 6, ...[index, ticks >> 32n, ticks, bytes.length, bytes.length].map((value) => word(4, value)), bytes);
export const resolution = (word, power) => Buffer.concat([word(2, 9), word(2, 1), Buffer.of(power, 0, 0, 0)]);
