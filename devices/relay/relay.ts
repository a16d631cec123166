import { z } from "zod";
import {
  type Device,
  defineDevice,
  duration,
  type EpochMicros,
  MILLISECOND,
  type Micros,
} from "../../src/device/index.js";
import { printableAscii } from "../../src/protocols/bytes.js";
import { decodeGoose, encodeGoose } from "../../src/protocols/goose/frame.js";
import { GooseSubscriber } from "../../src/protocols/goose/subscriber.js";

const PUBLISH_TIMER = 0;
const MAX_COUNTER = 2 ** 32 - 1;
const TYPICAL_BYTES = 150;
const MAX_MESHED_RELAYS = 100;
/** Leap seconds are known, and 20 bits of the fraction are accurate: about a microsecond. */
const TIME_QUALITY = 0x80 | 20;
const BREAKER = { open: Buffer.of(0x40), closed: Buffer.of(0x80) };
const GOOD_QUALITY = Buffer.of(0, 0);

/** Defaults: the curve of an SEL RTAC, as captured. Gaps double from `minTime` up to `heartbeat`. */
const relayOptions = {
  minTime: duration({ min: "1ms", max: "1m" }).prefault("4ms"),
  heartbeat: duration({ min: "1ms", max: "1h" }).prefault("1s"),
  /** Who subscribes to each relay: its partner (1 and 2, 3 and 4), the next one, all the others, or no relay. */
  peers: z.enum(["pairs", "ring", "all", "none"]).default("pairs"),
};

type RelayOptions = z.output<z.ZodObject<typeof relayOptions>>;

interface RelayState {
  tripped: boolean;
  operations: number;
  changedAt: EpochMicros;
  stNum: number;
  sqNum: number;
  /** Until the next frame. */
  gap: Micros;
  subscriber: GooseSubscriber;
}

type Relay = Device<RelayOptions, { size: number; relays: RelayState[] }>;

const stateOf = ({ state, index }: Relay): RelayState => state.relays[index] as RelayState;
/** Both counters wrap to 1. */
const increment = (counter: number): number => (counter % MAX_COUNTER) + 1;

function subscribersOf({ index, options, state: { size } }: Relay): number[] {
  if (options.peers === "all") return Array.from({ length: size }, (_, peer) => peer).filter((peer) => peer !== index);
  const peer = options.peers === "ring" ? (index + 1) % size : index ^ 1;
  return options.peers !== "none" && peer < size && peer !== index ? [peer] : [];
}

function publish(relay: Relay): void {
  const state = stateOf(relay);
  const { heartbeat } = relay.options;
  const number = relay.index + 1;
  const logicalNode = `${relay.id.replace(/\W/g, "_")}PROT/LLN0`;
  const frame = encodeGoose({
    destination: Buffer.of(0x01, 0x0c, 0xcd, 0x01, (number >> 8) & 1, number),
    // A locally administered address.
    source: Buffer.of(0x02, 0, number >> 24, number >> 16, number >> 8, number),
    appId: number & 0x3fff,
    gocbRef: `${logicalNode}$GO$Trip`,
    timeAllowedToLiveMs: Math.ceil(((state.gap < heartbeat ? 3 : 2) * state.gap) / MILLISECOND),
    datSet: `${logicalNode}$TripSet`,
    goId: printableAscii(relay.id),
    t: { at: state.changedAt, quality: TIME_QUALITY },
    stNum: state.stNum,
    sqNum: state.sqNum,
    simulation: false,
    confRev: 1,
    ndsCom: false,
    allData: [
      { type: "boolean", value: state.tripped },
      { type: "bits", unusedBits: 3, value: GOOD_QUALITY },
      { type: "bits", unusedBits: 6, value: state.tripped ? BREAKER.open : BREAKER.closed },
      { type: "integer", value: state.operations },
    ],
  });
  relay.sendToPeers(subscribersOf(relay), frame);
  relay.send("goose", frame);
  relay.setTimer(PUBLISH_TIMER, relay.now + state.gap);
  state.sqNum = increment(state.sqNum);
  state.gap = Math.min(heartbeat, 2 * state.gap);
}

function boot(relay: Relay): void {
  const { index, now, clock, state, options } = relay;
  const { tripped = false, operations = 0 } = state.relays[index] ?? {};
  const subscriber = new GooseSubscriber();
  state.relays[index] = {
    tripped,
    operations,
    changedAt: clock,
    stNum: 1,
    sqNum: 0,
    gap: options.heartbeat,
    subscriber,
  };
  relay.setTimer(PUBLISH_TIMER, now + relay.random.below(options.heartbeat));
}

/** A protection relay that publishes its trip signal and breaker position as GOOSE, to its peers and the head-end. */
export const relay = defineDevice({
  options: relayOptions,
  vias: ["mqtt", "ws", "udp"],
  defaults: { deadline: "100ms", qos: 0, service: "rtps", qci: 69 },
  timers: 1,
  events: { trip: "reset", reset: undefined },

  format: () => ({ protocol: "goose" }),
  traffic: ({ heartbeat }) => ({ kind: "goose", bytes: TYPICAL_BYTES, every: heartbeat }),
  check({ minTime, heartbeat, peers }, { size }) {
    if (minTime > heartbeat) return { key: "minTime", message: "must be at most heartbeat" };
    if (peers !== "all" || size <= MAX_MESHED_RELAYS) return undefined;
    return {
      key: "peers",
      message: `"all" takes at most ${MAX_MESHED_RELAYS} relays: split them into fleets, one for each zone`,
    };
  },
  state: ({ size }): Relay["state"] => ({ size, relays: [] }),

  init: boot,
  onTimer: publish,

  onEvent(device, event) {
    const state = stateOf(device);
    if (!device.hasSupply || (event === "reset" && !state.tripped)) return;
    state.tripped = event === "trip";
    if (state.tripped) state.operations++;
    state.changedAt = device.clock;
    state.stNum = increment(state.stNum);
    state.sqNum = 0;
    state.gap = device.options.minTime;
    publish(device);
  },

  onPeerMessage(device, payload) {
    const frame = decodeGoose(payload);
    const isNews = stateOf(device).subscriber.judge(frame, frame.source.toString("hex")) === "change";
    if (isNews && frame.allData[0]?.value === true) device.count("tripsReceived");
  },

  onPower(device, on) {
    if (on) boot(device);
  },

  describe(device) {
    const { tripped, operations, stNum } = stateOf(device);
    return { tripped, operations, stNum };
  },
});
