import { type EpochMicros, HOUR, NEVER } from "../../src/device/index.js";
import type { ChargerOptions } from "./options.js";

/** The plug and the energy meter. The register is the integral of power, and never resets. */
export class Connector {
  /** What the battery of the car that is plugged in can still take. Undefined with no car. */
  private roomWh: number | undefined;
  private watts = 0;
  private since: EpochMicros = 0;

  constructor(
    private readonly options: ChargerOptions,
    private registerWh: number,
  ) {}

  get hasCar(): boolean {
    return this.roomWh !== undefined;
  }

  get powerW(): number {
    return this.watts;
  }

  /** When the battery will be full at the present power. */
  get fullAt(): EpochMicros {
    return this.watts > 0 ? this.since + ((this.roomWh ?? 0) / this.watts) * HOUR : NEVER;
  }

  /** Whole watt-hours, as OCPP counts them. */
  registerWhAt(now: EpochMicros): number {
    return Math.round(this.registerWh + this.flowedWh(now));
  }

  plugIn(): void {
    this.roomWh = this.options.ev.battery * (1 - this.options.ev.soc);
  }

  unplug(now: EpochMicros): void {
    this.switch(now, false);
    this.roomWh = undefined;
  }

  switch(now: EpochMicros, on: boolean): void {
    const flowed = this.flowedWh(now);
    this.registerWh += flowed;
    if (this.roomWh !== undefined) this.roomWh -= flowed;
    this.since = now;
    this.watts = on && this.hasCar ? this.options.maxPower : 0;
  }

  private flowedWh(now: EpochMicros): number {
    return Math.min(this.roomWh ?? 0, (this.watts * (now - this.since)) / HOUR);
  }
}
