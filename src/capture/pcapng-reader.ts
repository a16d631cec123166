import { DecodeError } from "../kernel/errors.js";
import { type EpochMicros, SECOND } from "../kernel/time.js";
import type { Input } from "./input.js";
import type { Warn } from "./message.js";
import { MAX_PACKET_BYTES, type Packet, stoppedAt, u16, u32 } from "./packet.js";
import { BLOCK, BYTE_ORDER_MAGIC, OPTION, padded } from "./pcapng-blocks.js";

const ENVELOPE_BYTES = 12;
const MAX_INTERFACES = 65_536;
/** Journal entries and custom blocks, which Wireshark numbers among the packets. */
const NUMBERED_BLOCKS = [9, 0x0bad, 0x40000bad];
/** The least that the body of each block that we read holds. All others are stepped over, whatever their size. */
const FIXED_BYTES: Record<number, number> = {
  [BLOCK.interface]: 8,
  [BLOCK.obsoletePacket]: 20,
  [BLOCK.simplePacket]: 4,
  [BLOCK.packet]: 20,
};

interface Interface {
  linkType: number;
  snapBytes: number;
  ticksPerSecond: bigint;
  offsetSeconds: bigint;
}

export const isPcapng = (bytes: Buffer): boolean => bytes.length >= 4 && bytes.readUInt32BE(0) === BLOCK.section;

function damaged(why: string): never {
  throw new DecodeError(`is damaged: ${why}`);
}

function cutShort(): never {
  throw new DecodeError("is cut short in the block");
}

function readInterface(body: Buffer, isLittle: boolean): Interface {
  const [linkType, snapBytes] = [u16(body, 0, isLittle), u32(body, 4, isLittle)];
  const found = { linkType, snapBytes, ticksPerSecond: BigInt(SECOND), offsetSeconds: 0n };
  for (let at = 8; at + 4 <= body.length; at += 4 + padded(u16(body, at + 2, isLittle))) {
    const code = u16(body, at, isLittle);
    const value = body.subarray(at + 4, at + 4 + u16(body, at + 2, isLittle));
    if (code === OPTION.end) break;
    if (code === OPTION.resolution && value.length === 1) {
      const power = value.readUInt8(0);
      found.ticksPerSecond = (power & 0x80 ? 2n : 10n) ** BigInt(power & 0x7f);
    } else if (code === OPTION.offset && value.length === 8) {
      found.offsetSeconds = isLittle ? value.readBigInt64LE() : value.readBigInt64BE();
    }
  }
  return found;
}

function timeOf(high: number, low: number, { ticksPerSecond, offsetSeconds }: Interface): EpochMicros | undefined {
  const ticks = (BigInt(high) << 32n) + BigInt(low) + offsetSeconds * ticksPerSecond;
  const at = Number((ticks * BigInt(SECOND)) / ticksPerSecond);
  return Number.isSafeInteger(at) && at >= 0 ? at : undefined;
}

class PcapngReader {
  packets = 0;
  private isLittle = true;
  private interfaces: Interface[] = [];

  constructor(private readonly input: Input) {}

  /** Reads one block. */
  next(): Packet | undefined {
    const { input } = this;
    const head = input.peek(ENVELOPE_BYTES);
    if (head.length < ENVELOPE_BYTES) cutShort();
    if (isPcapng(head)) {
      this.isLittle = head.readUInt32LE(8) === BYTE_ORDER_MAGIC;
      this.interfaces = [];
      if (u32(head, 8, this.isLittle) !== BYTE_ORDER_MAGIC) damaged("a section has no byte order");
    }
    const { isLittle } = this;
    const [type, size] = [u32(head, 0, isLittle), u32(head, 4, isLittle)];
    const fixedBytes = FIXED_BYTES[type];
    if (size % 4 !== 0 || size < ENVELOPE_BYTES + (fixedBytes ?? 0) || (fixedBytes && size > MAX_PACKET_BYTES)) {
      damaged(`it claims a block of ${size} bytes`);
    }
    const body = fixedBytes ? input.take(size - 4).subarray(8) : void input.skip(size - 4);
    const tail = input.take(4);
    if (tail.length < 4) cutShort();
    if (u32(tail, 0, isLittle) !== size) damaged("a block's two lengths differ");
    if (NUMBERED_BLOCKS.includes(type)) this.packets++;
    if (!body) return undefined;
    if (type !== BLOCK.interface) return this.packetOf(type, body);
    if (this.interfaces.push(readInterface(body, isLittle)) > MAX_INTERFACES) damaged("it has too many interfaces");
    return undefined;
  }

  private packetOf(type: number, body: Buffer): Packet {
    const word = (offset: number): number => u32(body, offset, this.isLittle);
    const isSimple = type === BLOCK.simplePacket;
    const index = isSimple ? 0 : type === BLOCK.packet ? word(0) : u16(body, 0, this.isLittle);
    const from = this.interfaces[index] ?? damaged(`it lacks the interface ${index}`);
    const start = FIXED_BYTES[type] as number;
    const wireBytes = word(start - 4);
    const size = isSimple ? Math.min(wireBytes, from.snapBytes || wireBytes) : word(12);
    if (start + size > body.length) damaged("a packet is longer than its block");
    const at = isSimple ? undefined : timeOf(word(4), word(8), from);
    const bytes = body.subarray(start, start + size);
    return { number: ++this.packets, at, linkType: from.linkType, bytes, isCut: wireBytes > size };
  }
}

export function* pcapngPackets(input: Input, warn: Warn): Generator<Packet> {
  const reader = new PcapngReader(input);
  while (input.peek(1).length > 0) {
    const { offset } = input;
    try {
      const packet = reader.next();
      if (packet) yield packet;
    } catch (error) {
      if (!(error instanceof DecodeError)) throw error;
      return warn(stoppedAt(offset, reader.packets, error.message));
    }
  }
}
