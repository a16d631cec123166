import { Column } from "../kernel/column.js";
import { type DeviceIds, deviceIds } from "../protocols/addressing/device-ids.js";
import type { CapturedFleet } from "./captured-fleet.js";

export const HEAD_END_ADDRESS = 0x0a000001;
/** RFC 6335's dynamic ports. */
export const FIRST_CLIENT_PORT = 49_152;
export const CLIENT_PORTS = 16_384;

const BLOCK_ADDRESSES = 0x10000;
/** Blocks are the /16s of 10.0.0.0/8, and after those of the reserved 240.0.0.0/4. */
const blockAddress = (block: number): number =>
  block < 256 ? 0x0a000000 + block * BLOCK_ADDRESSES : 0xf0000000 + ((block - 256) % 4095) * BLOCK_ADDRESSES;

interface Page {
  fleet: CapturedFleet;
  ids: DeviceIds;
  /** The fleet's blocks of addresses. The first is the fleet's number, and others are handed out as needed. */
  blocks: number[];
  isNamed: Column;
  connections: Column;
}

/** Invents addresses: the first fleet's device 7 is 10.1.0.7. Each is named the first time that it is asked for. */
export class AddressBook {
  private readonly pages: Page[];
  private lastBlock: number;

  constructor(
    fleets: readonly CapturedFleet[],
    private readonly name: (address: number, name: string) => void,
  ) {
    this.pages = fleets.map((fleet, index) => ({
      fleet,
      ids: deviceIds(fleet.ids),
      blocks: [index + 1],
      isNamed: Column.int32(),
      connections: Column.int32(),
    }));
    this.lastBlock = fleets.length;
    name(HEAD_END_ADDRESS, "head-end");
  }

  addressOf(fleetIndex: number, device: number): number {
    const { fleet, ids, blocks, isNamed } = this.pages[fleetIndex] as Page;
    const number = device + 1;
    const block = Math.floor(number / BLOCK_ADDRESSES);
    blocks[block] ??= ++this.lastBlock;
    const address = blockAddress(blocks[block]) + (number % BLOCK_ADDRESSES);
    if (isNamed.get(device) === 0) {
      isNamed.set(device, 1);
      // A pattern goes on past its count. An inventory has no id for a device that was added during the run.
      this.name(address, "list" in fleet.ids && device >= ids.count ? `${fleet.name}-${number}` : ids.at(device));
    }
    return address;
  }

  /** Counts a device's connections, from 0. */
  nextConnection(fleetIndex: number, device: number): number {
    const { connections } = this.pages[fleetIndex] as Page;
    const count = connections.get(device);
    connections.set(device, count + 1);
    return count;
  }
}
