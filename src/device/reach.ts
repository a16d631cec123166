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
  /** Where the event that took a device down had a `whenDown` of its own. */
  private readonly overrides = new BusyMap<WhenDown>();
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

  /** Holds until the device is next up. */
  override(device: number, whenDown: WhenDown | undefined): void {
    if (whenDown) this.overrides.set(device, whenDown);
  }

  update(device: number, isRunning: boolean): void {
    const isUp = isRunning && this.modems.cutOf(device) === "none";
    if (isUp) this.overrides.delete(device);
    this.show(device, isUp ? "silent" : (this.overrides.get(device) ?? this.usual));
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
