import { Kernel } from "../../src/kernel/kernel.js";
import { RandomKey } from "../../src/kernel/random.js";
import { BEST_EFFORT } from "../../src/radio/cell.js";
import { createCell } from "../../src/radio/registry.js";
import { Cells } from "../../src/scenario/cells.js";

export const cellOptions = (written) => new Cells({ cell: written }).plans[0].options;

/** One cell on its own, with every packet's fate and every allocation written down. */
export function cellBench(written, seed = 1) {
  const kernel = new Kernel();
  const fates = [];
  const allocations = [];
  const sink = {
    done: (packet, dropped) =>
      fates.push({ packet, dropped, at: kernel.now, delayMs: (kernel.now - packet.sentAt) / 1000 }),
    allocated: (direction, at, units) => allocations.push({ direction, at, units }),
  };
  const cell = createCell(cellOptions(written), { kernel, random: RandomKey.fromSeed(seed), sink });
  return {
    kernel,
    cell,
    fates,
    allocations,
    /** Attaches a station with one flow. Nodes and flows then have the same numbers. */
    station: (qos = {}, distanceMetres = 500) =>
      cell.flow(cell.attach({ distanceMetres, shadowingSigmas: 0 }), { ...BEST_EFFORT, ...qos }),
    sendAt(ms, flow, direction, bytes) {
      kernel.call(Math.round(ms * 1000), () => {
        const packet = { flow, direction, bytes, sentAt: kernel.now, access: 0, grant: 0, air: 0, retransmission: 0 };
        const refusal = cell.send(flow, direction, packet);
        if (refusal) sink.done(packet, refusal);
      });
    },
    runTo: (ms) => kernel.advanceTo(ms * 1000),
  };
}
