import { constants, endianness } from "node:os";
import { HostError, messageOf } from "../kernel/errors.js";
import { type CFunction, importKoffi, type Koffi } from "./koffi.js";

// Node has no packet sockets, so these are libc's, through the optional package koffi. See packet(7).

const AF_PACKET = 17;
/** SOCK_RAW, SOCK_NONBLOCK and SOCK_CLOEXEC, as x86, Arm and RISC-V number them. */
const SOCKET_TYPE = 3 | 0o4000 | 0o2000000;
const SOL_PACKET = 263;
const PACKET_ADD_MEMBERSHIP = 1;
const PACKET_MR_ALLMULTI = 2;
const SIOCGIFFLAGS = 0x8913;
const IFF_UP = 1;
const MAX_NAME_BYTES = 15;
const SIZES = { sockaddrLl: 20, packetMreq: 16, ifreq: 40 };
const HEADER_BYTES = 14;
/** Without the checksum. Cards pad a shorter frame, but virtual interfaces do not. */
const MIN_FRAME_BYTES = 60;
const MAX_FRAME_BYTES = 65_536;
/** Then other work has its turn. */
const MAX_FRAMES_AT_ONCE = 256;
const IS_LITTLE_ENDIAN = endianness() === "LE";

type Libc = Record<"indexOf" | "socket" | "bind" | "ioctl" | "setOption" | "send" | "receive" | "close", CFunction> & {
  /** The code for errno, such as EPERM. */
  lastError(): string;
};

export interface EthernetListener {
  etherType: number;
  /** Frames from other hosts, to any multicast address or this interface's own. Linux has removed any VLAN tag. */
  onFrame(frame: Buffer): void;
}

async function loadKoffi(): Promise<Koffi> {
  try {
    return await importKoffi();
  } catch (error) {
    const reason = messageOf(error).split("\n")[0];
    throw new HostError(`raw Ethernet needs the optional package koffi (${reason}). Run: npm install koffi`);
  }
}

function bindLibc(koffi: Koffi): Libc {
  const libc = koffi.load(null);
  return {
    indexOf: libc.func("unsigned int if_nametoindex(const char *name)"),
    socket: libc.func("int socket(int domain, int type, int protocol)"),
    bind: libc.func("int bind(int fd, const void *address, unsigned int length)"),
    ioctl: libc.func("int ioctl(int fd, unsigned long request, void *argument)"),
    setOption: libc.func("int setsockopt(int fd, int level, int name, const void *value, unsigned int length)"),
    send: libc.func("intptr_t send(int fd, const void *bytes, size_t length, int flags)"),
    receive: libc.func("intptr_t recv(int fd, void *bytes, size_t length, int flags)"),
    close: libc.func("int close(int fd)"),
    lastError(): string {
      const errno = koffi.errno();
      return Object.entries(constants.errno).find(([, number]) => number === errno)?.[0] ?? `error ${errno}`;
    },
  };
}

const viewOf = (bytes: Buffer): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** Ties the socket to the interface. With an EtherType of 0 it hears nothing. */
function attach(libc: Libc, fd: number, name: string, index: number, etherType: number): void {
  const must = (result: number): void => {
    if (result < 0) throw new HostError(`cannot use the interface ${name} (${libc.lastError()})`);
  };
  const request = Buffer.alloc(SIZES.ifreq);
  request.write(name);
  must(libc.ioctl(fd, SIOCGIFFLAGS, request));
  if (!(viewOf(request).getUint16(MAX_NAME_BYTES + 1, IS_LITTLE_ENDIAN) & IFF_UP))
    throw new HostError(`the interface ${name} is down. Run: ip link set ${name} up`);

  const address = Buffer.alloc(SIZES.sockaddrLl);
  viewOf(address).setUint16(0, AF_PACKET, IS_LITTLE_ENDIAN);
  address.writeUInt16BE(etherType, 2);
  viewOf(address).setInt32(4, index, IS_LITTLE_ENDIAN);
  must(libc.bind(fd, address, address.length));
  if (etherType === 0) return;

  // A real card filters out the multicast addresses that nobody has joined.
  const membership = Buffer.alloc(SIZES.packetMreq);
  viewOf(membership).setInt32(0, index, IS_LITTLE_ENDIAN);
  viewOf(membership).setUint16(4, PACKET_MR_ALLMULTI, IS_LITTLE_ENDIAN);
  must(libc.setOption(fd, SOL_PACKET, PACKET_ADD_MEMBERSHIP, membership, membership.length));
}

/** Whole Ethernet frames on one Linux interface. It never blocks, and has no queue but the kernel's. */
export class EthernetSocket {
  private watcher: { close(): void } | undefined;
  private isClosed = false;

  private constructor(
    private readonly libc: Libc,
    private readonly fd: number,
  ) {}

  /** Throws a HostError that says what is missing. */
  static async open(name: string, listener?: EthernetListener): Promise<EthernetSocket> {
    if (process.platform !== "linux")
      throw new HostError(`raw Ethernet needs Linux, and this is ${process.platform}. Send R-GOOSE over UDP instead`);
    const koffi = await loadKoffi();
    const libc = bindLibc(koffi);
    const index = Buffer.byteLength(name) > MAX_NAME_BYTES || name.includes("\0") ? 0 : libc.indexOf(name);
    if (index === 0) throw new HostError(`there is no interface ${JSON.stringify(name)}. List them with: ip link`);
    const fd = libc.socket(AF_PACKET, SOCKET_TYPE, 0);
    if (fd < 0) {
      const code = libc.lastError();
      throw new HostError(
        code === "EPERM" || code === "EACCES"
          ? `raw Ethernet on ${name} needs the privilege CAP_NET_RAW. Run as root, or in Docker with --cap-add NET_RAW, ` +
              "or send R-GOOSE over UDP instead"
          : `cannot open a packet socket for ${name} (${code})`,
      );
    }
    const socket = new EthernetSocket(libc, fd);
    try {
      attach(libc, fd, name, index, listener?.etherType ?? 0);
      if (listener) socket.listen(koffi, listener);
    } catch (error) {
      socket.close();
      throw error;
    }
    return socket;
  }

  /** Returns the system's code if the frame was not sent: EAGAIN or ENOBUFS for a full queue, ENETDOWN, EMSGSIZE. */
  send(frame: Buffer): string | undefined {
    if (this.isClosed) return "EBADF";
    if (frame.length < HEADER_BYTES) return "EINVAL";
    const padded = frame.length < MIN_FRAME_BYTES ? Buffer.concat([frame], MIN_FRAME_BYTES) : frame;
    return this.libc.send(this.fd, padded, padded.length, 0) < 0 ? this.libc.lastError() : undefined;
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.watcher?.close();
    this.libc.close(this.fd);
  }

  private listen(koffi: Koffi, { onFrame }: EthernetListener): void {
    const buffer = Buffer.alloc(MAX_FRAME_BYTES);
    this.watcher = koffi.node.poll(this.fd, { readable: true }, () => {
      for (let frames = 0; frames < MAX_FRAMES_AT_ONCE && !this.isClosed; frames++) {
        const length = Number(this.libc.receive(this.fd, buffer, buffer.length, 0));
        if (length < 0) return;
        onFrame(Buffer.from(buffer.subarray(0, length)));
      }
    });
  }
}
