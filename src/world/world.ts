import { DEVICES } from "../../devices/registry.js";
import type { Input, Outside } from "../bridge/outside.js";
import { Relay } from "../bridge/relay.js";
import type { DeviceDefinition } from "../device/definition.js";
import { Fleet } from "../device/fleet.js";
import type { FleetPlan } from "../device/fleet-plan.js";
import { roundedMillis } from "../kernel/histogram.js";
import { Kernel, type Schedule } from "../kernel/kernel.js";
import { RandomKey } from "../kernel/random.js";
import type { EpochMicros, Micros } from "../kernel/time.js";
import { TimeZone } from "../kernel/time-zone.js";
import { Ledger } from "../ledger/ledger.js";
import { Modems } from "../network/modems.js";
import { Tower } from "../network/tower.js";
import { deviceIds } from "../protocols/addressing/device-ids.js";
import { assess, messageRate } from "./assessment.js";
import { createChannel, type WiredChannel } from "./channels.js";
import type { EventPlan } from "./event-options.js";
import { Events } from "./events.js";
import { connectOver, placeFleet } from "./placement.js";
import type { WorldPlan } from "./plan.js";
import type { DeviceStatus, FleetResult, Progress, WorldResult } from "./results.js";

/** The engine: every cell and device of a scenario on one kernel. It does no I/O, and a driver moves its clock. */
export class World {
  readonly kernel = new Kernel();
  /** The one door for what comes from outside. Inputs with equal times keep their order. */
  readonly input: Schedule<Input>;
  readonly relay: Relay;
  private readonly ledger = new Ledger(this.kernel);
  private readonly random: RandomKey;
  private readonly towers: Tower[];
  private readonly fleets: Fleet[];
  private readonly events: Events;
  private readonly channels: WiredChannel[] = [];

  /** `hasBroker` is false when no real broker lies outside, so that the bridge must end every MQTT session. */
  constructor(
    private readonly plan: WorldPlan,
    private readonly outside: Outside,
    private readonly hasBroker: boolean,
  ) {
    const { kernel } = this;
    this.random = RandomKey.fromSeed(plan.seed);
    this.input = kernel.handler((input) => this.route(input));
    this.relay = new Relay(outside);
    this.towers = plan.cells.map(
      ({ name, options }) => new Tower(name, options, kernel, this.random.child("cell").child(name)),
    );
    this.fleets = plan.fleets.map((fleet, index) => this.createFleet(fleet, index));
    this.events = new Events(kernel, this.fleets, this.random.child("event"));
  }

  get messagesPerSecond(): number {
    return messageRate(this.fleets);
  }

  assess(): string[] {
    return assess(this.fleets);
  }

  /** Starts the devices, with their clocks at `start`, and schedules the scenario's events. */
  begin(start: EpochMicros): void {
    const zone = new TimeZone(this.plan.timezone);
    for (const event of this.plan.events) this.kernel.call(event.at, () => this.apply(event));
    for (const fleet of this.fleets)
      fleet.begin(start, zone, this.random.child("grid"), connectOver(fleet, this.towers));
  }

  /** Returns how many devices the event strikes. */
  apply(event: EventPlan): number {
    return this.events.apply(event);
  }

  progress(): Progress {
    return { elapsedMs: roundedMillis(this.kernel.now), ...this.ledger.totals(), events: this.events.history };
  }

  /** A run that has reached the last microsecond before `duration` has lasted all of it. */
  result(duration: Micros): WorldResult {
    const cells = this.towers.map(({ name, options, cell }) => [name, { radio: options.radio, ...cell.stats() }]);
    return {
      durationMs: roundedMillis(this.kernel.now === duration - 1 ? duration : this.kernel.now),
      digest: this.ledger.digest(),
      fleets: Object.fromEntries(this.fleets.map((fleet) => [fleet.parts.plan.name, fleetResult(fleet)])),
      cells: Object.fromEntries(cells),
      events: [...this.events.history],
    };
  }

  device(id: string): DeviceStatus | undefined {
    for (const fleet of this.fleets) {
      const { ids, plan, modems } = fleet.parts;
      const index = ids.indexOf(id);
      if (index === undefined) continue;
      return {
        id,
        fleet: plan.name,
        device: plan.device,
        cell: modems.towerOf(index).name,
        power: fleet.power.stateOf(index),
        connected: fleet.session.isOpen(index),
        link: { up: modems.isLinkUp(index), ...modems.link(index) },
        state: fleet.describe(index),
      };
    }
    return undefined;
  }

  private createFleet(plan: FleetPlan, index: number): Fleet {
    const { kernel, ledger, outside, relay } = this;
    const { name, options, size } = plan;
    const random = this.random.child("fleet").child(name);
    const accounts = {
      up: ledger.account(name, "up", options.deadline),
      down: ledger.account(name, "down", options.deadline),
    };
    const shared = {
      plan,
      definition: DEVICES[plan.device] as DeviceDefinition,
      ids: deviceIds(plan.ids),
      modems: new Modems(this.towers),
    };
    const startsWarm = this.plan.gateway === "bridged";
    const mqtt = { isBridged: startsWarm || !this.hasBroker, startsWarm };
    const fleet = new Fleet({
      ...shared,
      kernel,
      accounts,
      random,
      complain: (device, problem) => outside.complain(index, device, problem),
      connect: (events) => {
        const sessionParts = { kernel, random: random.child("session"), size, options, events };
        const channel = createChannel(
          { ...shared, index, downlink: accounts.down, outside, relay, mqtt },
          sessionParts,
        );
        this.channels[index] = channel;
        return channel;
      },
    });
    placeFleet(fleet, this.towers, random.child("place"));
    return fleet;
  }

  private route(input: Input): void {
    if ("connection" in input) this.relay.handle(input);
    else if (input.type === "datagram") this.channels[input.fleet]?.handleDatagram?.(input.payload);
    else this.channels[input.fleet]?.handleBridgeInput?.(input);
  }
}

function fleetResult({ parts: { plan, accounts }, counters, readingsMeasured, connected }: Fleet): FleetResult {
  return {
    device: plan.device,
    devices: plan.size,
    connected,
    deadlineMs: roundedMillis(plan.options.deadline),
    up: accounts.up.tally(),
    down: accounts.down.tally(),
    readings: accounts.up.readings(readingsMeasured),
    counters: { ...counters },
  };
}
