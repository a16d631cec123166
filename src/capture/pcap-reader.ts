import { SECOND } from "../kernel/time.js";
import type { Input } from "./input.js";
import type { Warn } from "./message.js";
import { MAX_PACKET_BYTES, type Packet, stoppedAt, u32 } from "./packet.js";

// draft-ietf-opsawg-pcap.

const MAGIC = { micro: 0xa1b2c3d4, nano: 0xa1b23c4d };
const FILE_HEAD_BYTES = 24;
const RECORD_HEAD_BYTES = 16;

const hasMagic = (bytes: Buffer, isLittle: boolean): boolean => Object.values(MAGIC).includes(u32(bytes, 0, isLittle));

export const isPcap = (bytes: Buffer): boolean =>
  bytes.length >= 4 && (hasMagic(bytes, true) || hasMagic(bytes, false));

export function* pcapPackets(input: Input, warn: Warn): Generator<Packet> {
  const head = input.take(FILE_HEAD_BYTES);
  if (head.length < FILE_HEAD_BYTES) return warn(stoppedAt(0, 0, "is cut short in its header"));
  const isLittle = hasMagic(head, true);
  const ticksPerMicro = u32(head, 0, isLittle) === MAGIC.nano ? 1000 : 1;
  // The upper bits tell of a frame check sequence.
  const linkType = u32(head, 20, isLittle) & 0xffff;
  for (let number = 1; input.peek(1).length > 0; number++) {
    const { offset } = input;
    const stop = (fault: string): void => warn(stoppedAt(offset, number - 1, fault));
    const record = input.take(RECORD_HEAD_BYTES);
    if (record.length < RECORD_HEAD_BYTES) return stop("is cut short in the packet");
    const size = u32(record, 8, isLittle);
    if (size > MAX_PACKET_BYTES) return stop(`is damaged: it claims a packet of ${size} bytes`);
    const bytes = input.take(size);
    if (bytes.length < size) return stop("is cut short in the packet");
    const at = u32(record, 0, isLittle) * SECOND + Math.floor(u32(record, 4, isLittle) / ticksPerMicro);
    yield { number, at, linkType, bytes, isCut: u32(record, 12, isLittle) > size };
  }
}
