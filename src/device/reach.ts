import type { Kernel, Schedule } from "../kernel/kernel.js";
import { BusyMap } from "../kernel/slots.js";
import type { Door, Parting } from "../network/far-edge.js";
import type { Modems } from "../network/modems.js";
import type { WhenDown } from "./peer-options.js";

/** What can be done at the far edge without the device's help. */
export interface FarEdge {
  hangUp?(device: number, parting: Parting): void;
  setDoor?(device: number, door: Door): void;
}

/** Shows the peer that a device is down, in the way that `whenDown` asks. */
export class Reach {
  /** Where an event that holds a device down has a `whenDown` of its own. The first of these to have one decides. */
  private readonly overrides = {
    power: new BusyMap<WhenDown>(),
    reboot: new BusyMap<WhenDown>(),
    link: new BusyMap<WhenDown>(),
  };
  private readonly shown = new BusyMap<WhenDown>();
  private readonly hangUpAt: Schedule<{ device: number; parting: Parting }>;

  constructor(
    kernel: Kernel,
    private readonly modems: Modems,
    private readonly farEdge: FarEdge,
    private readonly usual: WhenDown,
  ) {
    this.hangUpAt = kernel.handler(({ device, parting }) => farEdge.hangUp?.(device, parting), "output");
  }

  /** It shows from the next `update`. */
  override(device: number, cause: keyof Reach["overrides"], whenDown: WhenDown | undefined): void {
    if (whenDown) this.overrides[cause].set(device, whenDown);
    else this.overrides[cause].delete(device);
  }

  update(device: number, isRunning: boolean): void {
    const { power, reboot, link } = this.overrides;
    const isUp = isRunning && this.modems.cutOf(device) === "none";
    this.show(device, isUp ? "silent" : (power.get(device) ?? reboot.get(device) ?? link.get(device) ?? this.usual));
  }

  /** The device has been taken out of the run. */
  dismiss(device: number): void {
    this.hangUp(device, "farewell");
    this.show(device, "refuse");
  }

  private show(device: number, door: WhenDown): void {
    if (door === (this.shown.get(device) ?? "silent")) return;
    this.shown.set(device, door);
    this.farEdge.setDoor?.(device, door === "silent" ? "open" : door);
    if (door !== "silent") this.hangUp(device, door === "reset" ? "reset" : "close");
  }

  /** What is already on the backhaul, such as a last gasp, gets there first. */
  private hangUp(device: number, parting: Parting): void {
    this.hangUpAt(this.modems.towerOf(device).clearsAt, { device, parting });
  }
}
