import { definitionOf } from "../../devices/registry.js";
import type { Input, Outside } from "../bridge/outside.js";
import { Relay } from "../bridge/relay.js";
import { Fleet } from "../device/fleet.js";
import type { FleetPlan } from "../device/fleet-plan.js";
import type { States } from "../grid/state-samples.js";
import { roundedMillis } from "../kernel/histogram.js";
import { Kernel, type Schedule } from "../kernel/kernel.js";
import { RandomKey } from "../kernel/random.js";
import type { EpochMicros, Micros } from "../kernel/time.js";
import { TimeZone } from "../kernel/time-zone.js";
import type { AnswerKey } from "../ledger/answer-key.js";
import type { SessionKey } from "../ledger/charging-result.js";
import { Ledger } from "../ledger/ledger.js";
import { PeerAccount } from "../ledger/peer-account.js";
import { requirementOf } from "../ledger/reliability/options.js";
import { Snapshots } from "../ledger/reliability/snapshots.js";
import { Modems } from "../network/modems.js";
import { FleetTap, type Tap } from "../network/tap.js";
import { Tower } from "../network/tower.js";
import { deviceIds } from "../protocols/addressing/device-ids.js";
import { assess, type CellLoad, messageRate, sampleSize } from "./assessment.js";
import { createChannel, type WiredChannel } from "./channels.js";
import type { EventPlan } from "./event-options.js";
import { Events } from "./events/events.js";
import { deviceStatus, fleetResult, introduceTracedDevices } from "./fleet-status.js";
import { Gateways, laneRulesOf } from "./gateways/gateways.js";
import { Grid } from "./grid/grid.js";
import { fleetKey, joiningTime, placeFleet } from "./placement.js";
import type { WorldPlan } from "./plan.js";
import { summarizeRadioUse, tabulateRadioUse } from "./radio-use.js";
import { rampEvents } from "./ramp.js";
import { reserve } from "./reservations.js";
import type { DeviceStatus, Progress, RadioUseTable, WorldResult } from "./results.js";
import { type FleetPart, partOf } from "./shards/fleet-part.js";
import type { Traces } from "./watch/traces.js";
import { keepTrueStates } from "./watch/true-states.js";
import { Watch, type WatchParts } from "./watch/watch.js";

/** What may look on. None of it changes what happens. */
export interface Onlookers extends WatchParts {
  tap?: Tap | undefined;
  traces?: Traces | undefined;
  answerKeyFor?: ((fleet: number) => AnswerKey | undefined) | undefined;
  sessionKeyFor?: ((fleet: number) => SessionKey | undefined) | undefined;
  /** It will never run, and so holds only the devices that `assess` samples. */
  isForAssessing?: boolean;
}

/** The engine: every cell and device of a scenario on one kernel. It does no I/O, and a driver moves its clock. */
export class World {
  readonly kernel = new Kernel();
  /** For an outside that answers at once, from inside the engine's own time. */
  readonly input: Schedule<Input> = this.kernel.handler((input) => this.handle(input));
  readonly relay: Relay;
  readonly watch: Watch;
  readonly fleets: readonly Fleet[];
  readonly towers: readonly Tower[];
  readonly events: Events;
  readonly grid: Grid | undefined;
  /** Drawn up at the end, since that visits every device. */
  radioUse: RadioUseTable[] = [];
  /** What the head-end's estimates are held against. */
  trueStates: States | undefined;
  private readonly ledger = new Ledger(this.kernel);
  private readonly random: RandomKey;
  private readonly gateways = new Map<string, Gateways>();
  private readonly channels: WiredChannel[] = [];

  /** `hasPeers` is false when nothing real lies outside, so that the bridge must end every MQTT session. */
  constructor(
    private readonly plan: WorldPlan,
    private readonly outside: Outside,
    private readonly hasPeers: boolean,
    private readonly onlookers: Onlookers = {},
  ) {
    const { kernel } = this;
    this.random = RandomKey.fromSeed(plan.seed);
    this.relay = new Relay(outside);
    this.towers = plan.cells.map(
      ({ name, options }) => new Tower(name, options, kernel, this.random.child("cell").child(name)),
    );
    const ownCells = plan.shard && new Set(plan.shard.cells);
    for (const [index, tower] of this.towers.entries()) tower.isElsewhere = ownCells?.has(index) === false;
    for (const [index, own] of plan.fleets.entries())
      if (own.router) this.gateways.set(own.name, new Gateways(this.createFleet(own, index), kernel));
    this.fleets = plan.fleets.map((own, index) => this.gateways.get(own.name)?.fleet ?? this.createFleet(own, index));
    // From the outermost in, so that each knows its load when it asks for grants.
    for (const { routers } of [...this.gateways.values()].reverse()) for (const router of routers) router.openLanes();
    this.grid = plan.grid && new Grid(kernel, plan.grid, this.fleets);
    this.events = new Events(kernel, this.fleets, this.towers, this.random.child("event"), (fleet, count) =>
      this.enlarge(fleet, count),
    );
    this.watch = new Watch(kernel, this.senders, plan.watched, onlookers);
  }

  get messagesPerSecond(): number {
    return messageRate(this.fleets);
  }

  assess(loads?: Map<string, CellLoad>): string[] {
    return assess(this.senders, [...this.gateways.values()], loads);
  }

  /** Starts the devices, with their clocks at `start`, and schedules the scenario's events. */
  begin(start: EpochMicros): void {
    const { plan } = this;
    const zone = new TimeZone(plan.timezone);
    for (const event of [...rampEvents(plan), ...plan.events]) this.kernel.call(event.at, () => this.apply(event));
    this.grid?.prepare(start);
    for (const fleet of this.fleets) {
      const { plan: own } = fleet.parts;
      const connectOver = own.options.connectOver ?? joiningTime(own, own.startingSize, plan.cells);
      fleet.begin(start, zone, this.random.child("grid"), connectOver);
    }
    this.grid?.begin();
    const rate = plan.fleets.find(({ estimation }) => estimation)?.estimation?.options.rate;
    if (this.grid && rate) this.trueStates = keepTrueStates(this.kernel, this.grid.system, start, rate);
  }

  /** Takes something from outside, at the kernel's present time. */
  handle(input: Input): void {
    if ("connection" in input) this.relay.handle(input);
    // The bridge of every shard hears the commands for the whole fleet.
    else if (input.type !== "command" || this.runs(input.fleet, input.device))
      this.channels[input.fleet]?.handle?.(input);
  }

  /** Returns how many devices the event strikes. */
  apply(event: EventPlan): number {
    if (event.grid) this.grid?.apply(event.grid);
    return this.events.apply(event);
  }

  sizeAfterAdding(fleet: number, count: number): number {
    return this.events.sizeAfterAdding(fleet, count);
  }

  progress(): Progress {
    return { elapsedMs: roundedMillis(this.kernel.now), ...this.ledger.totals(), events: this.events.history };
  }

  /** Closes the last window, step and traces. */
  finish(duration: Micros): void {
    this.watch.finish(this.elapsed(duration));
    for (const fleet of this.fleets) {
      for (const account of Object.values(fleet.parts.accounts)) account.tracePending();
      fleet.finish();
    }
    this.radioUse = this.fleets.flatMap((fleet) => tabulateRadioUse(fleet) ?? []);
  }

  /** Takes leave of the peers, at the end of a live run. */
  shutDown(): void {
    for (const channel of this.channels) channel.shutDown?.();
    this.relay.shutDown();
  }

  result(duration: Micros): WorldResult {
    const { watch } = this;
    const elapsed = this.elapsed(duration);
    const cells = this.towers.map(({ name, options, cell, otherUsers }) => [
      name,
      { radio: options.radio, ...cell.stats(), ...(otherUsers && { background: otherUsers.result() }) },
    ]);
    const fleets = this.senders.map((fleet, index) => {
      const { name } = fleet.parts.plan;
      const coding = this.channels[index]?.coding;
      const use = this.radioUse.find((table) => table.fleet === name);
      const more = { ...(coding && { coding: { ...coding } }), ...(use && { radio: summarizeRadioUse(use) }) };
      return [name, { ...fleetResult(fleet, watch, elapsed), ...more }];
    });
    const gateways = [...this.gateways].map(([name, own]) => [name, own.result()]);
    return {
      durationMs: roundedMillis(elapsed),
      digest: this.ledger.digest(),
      fleets: Object.fromEntries(fleets),
      cells: Object.fromEntries(cells),
      ...(gateways.length > 0 && { gateways: Object.fromEntries(gateways) }),
      ...(this.grid && { grid: this.grid.result(elapsed) }),
      events: [...this.events.history],
      abortedBy: watch.abortedBy,
    };
  }

  /** Of the fleets that are split, by their indexes. */
  parts(): Map<number, FleetPart> {
    return new Map(this.fleets.flatMap((fleet, index) => (fleet.parts.isSplit ? [[index, partOf(fleet)]] : [])));
  }

  /** Undefined too for one of another shard. */
  device(id: string): DeviceStatus | undefined {
    for (const [place, fleet] of this.fleets.entries()) {
      const index = fleet.parts.ids.indexOf(id);
      if (index !== undefined) return this.runs(place, index) ? deviceStatus(fleet, index) : undefined;
    }
    return undefined;
  }

  private runs(fleet: number, device: number): boolean {
    const { modems } = (this.fleets[fleet] as Fleet).parts;
    return !this.plan.shard || (device < modems.size && modems.isHere(device));
  }

  /** All but the gateways. */
  private get senders(): readonly Fleet[] {
    return this.fleets.slice(0, this.fleets.length - this.gateways.size);
  }

  private towersFor({ behind }: FleetPlan): readonly Tower[] {
    return behind ? (this.gateways.get(behind.gateways) as Gateways).routers : this.towers;
  }

  /** A run that has reached the last microsecond before `duration` has lasted all of it. */
  private elapsed(duration: Micros): Micros {
    return this.kernel.now === duration - 1 ? duration : this.kernel.now;
  }

  private enlarge(fleet: Fleet, count: number): number[] {
    const { ids, modems } = fleet.parts;
    const first = modems.size;
    ids.grow(first + count);
    placeFleet(fleet, this.towersFor(fleet.parts.plan), ids.count);
    const added = Array.from({ length: ids.count - first }, (_, n) => first + n);
    for (const device of added) fleet.leaveOut(device);
    this.grid?.adopt(fleet, first);
    introduceTracedDevices(fleet, first);
    return added;
  }

  private createFleet(plan: FleetPlan, index: number): Fleet {
    const { kernel, ledger, outside, relay, hasPeers } = this;
    const { tap, traces, answerKeyFor, isForAssessing } = this.onlookers;
    const isSplit = this.plan.shard?.splitFleets.includes(index) ?? false;
    const { name, options, size } = plan;
    const random = fleetKey(this.random, plan);
    const shared = {
      plan,
      definition: definitionOf(plan.device),
      ids: deviceIds(plan.ids),
      modems: new Modems(this.towersFor(plan), tap && new FleetTap(tap, kernel, index), laneRulesOf(plan)),
      accounts: {
        up: ledger.account(name, "up", requirementOf(options)),
        down: ledger.account(name, "down", requirementOf(options)),
      },
      listening: hasPeers || plan.listening?.isDialled ? plan.listening : undefined,
      peer: hasPeers && plan.via !== "udp" ? new PeerAccount(kernel) : undefined,
    };
    shared.modems.reserve(size);
    shared.accounts.up.reserve(size);
    shared.modems.sharesTimeOuts = this.plan.sharesTimeOuts ?? false;
    shared.accounts.up.tracer = shared.accounts.down.tracer = traces?.tracerFor(index, kernel);
    shared.accounts.up.answerKey = answerKeyFor?.(index);
    shared.accounts.up.sessionKey = this.onlookers.sessionKeyFor?.(index);
    const startsWarm = this.plan.gateway === "bridged";
    const mqtt = { isBridged: startsWarm || !hasPeers, startsWarm };
    const fleet: Fleet = new Fleet({
      ...shared,
      kernel,
      isSplit,
      random,
      complain: (device, problem) => outside.complain(index, device, problem),
      reserve: (device, bytes, every) => reserve(fleet, device, bytes, every),
      connect: (events) => {
        const sessionParts = { kernel, random: random.child("session"), size, options, events };
        this.channels[index] = createChannel({ ...shared, index, outside, relay, mqtt }, sessionParts);
        return this.channels[index];
      },
    });
    const [period, ...others] = new Set(plan.variants.map((variant) => shared.definition.traffic(variant).period));
    if (period !== undefined && others.length === 0 && !isSplit)
      shared.accounts.up.scorecard.snapshots = new Snapshots(period, options.deadline, () => fleet.present);
    const { modems } = shared;
    placeFleet(fleet, this.towersFor(plan), isForAssessing && !plan.placement ? sampleSize(plan) : size);
    for (let device = 0; device < modems.size; device++)
      if (device >= plan.startingSize) fleet.leaveOut(device);
      else if (modems.isHere(device)) fleet.present++;
    introduceTracedDevices(fleet, 0);
    return fleet;
  }
}
