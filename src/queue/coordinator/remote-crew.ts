import { setTimeout } from "node:timers/promises";
import { HostError, RunEndedError } from "../../kernel/errors.js";
import { roundedMillis } from "../../kernel/histogram.js";
import { MILLISECOND, type Micros } from "../../kernel/time.js";
import type { ShardPosting } from "../../report/report.js";
import type { Complaint } from "../../runner/complaints.js";
import type { EngineNotice } from "../../runner/engine-thread.js";
import type { StartOptions } from "../../runner/options.js";
import type { Crew, LiveShard, VirtualShard } from "../../runner/shards/crew.js";
import { type Port, rebuild } from "../../runner/threads.js";
import { wallClock } from "../../runner/wall-clock.js";
import type { Scenario } from "../../scenario/load.js";
import { Packer } from "../parcel/pack.js";
import type { ShardNotice } from "../terms.js";
import { measureOffset } from "./clock-offset.js";
import { Dispatcher, type DispatchOptions } from "./dispatcher.js";
import type { Hand } from "./hand.js";
import { type CallShard, LiveRelay } from "./live-relay.js";

const POLL_MS = 50;
/** Besides the round trips, for a worker that is busier later than when it was measured. */
const SPARE_LEAD: Micros = 50 * MILLISECOND;
/** Workers that are started together arrive one by one. */
const SETTLING_MS = 1000;

/** Runs each shard on a worker. The death of one ends them all, with its cause. */
export class RemoteCrew implements Crew {
  readonly postings: ShardPosting[];
  private readonly relays: LiveRelay[] = [];
  private readonly mourners: ((error: Error) => void)[] = [];
  private started = 0;
  private death: Error | undefined;

  private constructor(
    private readonly scenario: Scenario,
    private readonly options: StartOptions,
    private readonly dispatcher: Dispatcher,
    private readonly hands: readonly Hand[],
  ) {
    this.postings = hands.map(({ greeting }) => ({ worker: greeting.worker }));
    for (const hand of hands) void hand.line.ended.then((ending) => this.die(hand.errorFor(ending)));
  }

  /** Resolves when a worker has taken each shard. Without `wanted`, there is one for each job that they take at once. */
  static async hire(
    scenario: Scenario,
    options: StartOptions & DispatchOptions,
    wanted: number | undefined,
    most: number,
  ): Promise<RemoteCrew> {
    const packer = new Packer();
    packer.add(scenario);
    const dispatcher = await Dispatcher.open(await packer.seal(), options);
    const deadlineMs = performance.now() + dispatcher.patienceMs;
    const waitOr = async (what: string, places: number): Promise<void> => {
      if (options.signal?.aborted) throw new HostError("stopped while waiting for workers");
      if (performance.now() >= deadlineMs) throw await dispatcher.shortage(what, places);
      await setTimeout(POLL_MS);
    };
    try {
      let places = wanted ?? (await dispatcher.places());
      for (let before = 0; wanted === undefined && places < most && (places === 0 || places > before); ) {
        before = places;
        await (places === 0 ? waitOr("no worker came", 1) : setTimeout(SETTLING_MS));
        places = await dispatcher.places();
      }
      const count = Math.min(places, most);
      const hands: Hand[] = [];
      const failures: Error[] = [];
      for (const taken of dispatcher.offer("shard", count))
        taken.then(
          (hand) => hands.push(hand),
          (error: Error) => failures.push(error),
        );
      while (hands.length < count && failures.length === 0)
        await waitOr(`${hands.length} of ${count} shards found a worker`, count);
      if (failures.length > 0) throw failures[0];
      hands.sort((a, b) => a.greeting.worker.localeCompare(b.greeting.worker, "en", { numeric: true }));
      return new RemoteCrew(scenario, options, dispatcher, hands);
    } catch (error) {
      await dispatcher.close();
      throw error;
    }
  }

  get size(): number {
    return this.hands.length;
  }

  live(onNotice: (notice: EngineNotice) => void, onDeath: (error: Error) => void): Port<LiveShard> {
    const [hand, call] = this.start(true, onNotice);
    const relay = new LiveRelay(this.scenario, this.options, this.dispatcher.whereabouts, hand.greeting, call);
    this.relays.push(relay);
    this.mourners.push(onDeath);
    return this.portOf(relay.call);
  }

  virtual(onNotice: (complaint: Complaint) => void): Port<VirtualShard> {
    return this.portOf(this.start(false, onNotice)[1]);
  }

  async synchronize(): Promise<Micros> {
    let slowest: Micros = 0;
    // One at a time, since answers that wait for each other would seem slower than they are.
    for (const [shard, relay] of this.relays.entries()) {
      const hand = this.hands[shard] as Hand;
      const { offset, roundTrip, slowestRoundTrip } = await measureOffset(wallClock, () =>
        this.orDeath(hand.call("clock")),
      );
      relay.clockOffset = offset;
      slowest = Math.max(slowest, slowestRoundTrip);
      const measured = { clockOffsetMs: roundedMillis(offset), roundTripMs: roundedMillis(roundTrip) };
      this.postings[shard] = { worker: hand.greeting.worker, ...measured };
    }
    return 2 * slowest + SPARE_LEAD;
  }

  dismiss(): Promise<void> {
    this.death ??= new RunEndedError();
    return this.dispatcher.close();
  }

  private start<Notice>(isLive: boolean, onNotice: (notice: Notice) => void): [Hand, CallShard] {
    const hand = this.hands[this.started++] as Hand;
    hand.line.onNotice = (heard) => {
      const notice = heard as ShardNotice;
      if ("death" in notice) this.die(hand.blame(rebuild(notice.death)));
      else onNotice(notice.fromShard as Notice);
    };
    const started = hand.call("startShard", isLive);
    // Each call hears of its failure.
    started.catch(() => {});
    return [hand, (method, args) => this.orDeath(started.then(() => hand.call("relay", method, args)))];
  }

  private portOf<T>(call: CallShard): Port<T> {
    const spread = (method: string, ...args: unknown[]): Promise<unknown> =>
      method === "open" ? this.unlessStopped(call(method, args)) : call(method, args);
    return { call: spread as Port<T>["call"], terminate: () => this.dismiss() };
  }

  /** A worker may take long to get ready, or wait for a peer, and there is no run yet to end in order. */
  private unlessStopped<T>(opening: Promise<T>): Promise<T> {
    const { signal } = this.options;
    const watch = setInterval(() => {
      if (signal?.aborted) this.die(new HostError("stopped while the workers were getting ready"));
    }, POLL_MS);
    return opening.finally(() => clearInterval(watch));
  }

  private orDeath<T>(answer: Promise<T>): Promise<T> {
    return answer.catch((error: Error) => {
      throw this.death ?? error;
    });
  }

  private die(error: Error): void {
    if (this.death) return;
    this.death = error;
    this.dispatcher.exchange.hangUp("done");
    for (const mourner of this.mourners) mourner(error);
  }
}
