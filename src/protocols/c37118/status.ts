// IEEE C37.118.2-2011, 6.2.2 and 6.3.1: the time-quality byte and the STAT word. Each list is in the order of its codes.

export const DATA_STATES = ["good", "error", "test-or-absent", "do-not-use"] as const;
export const TIME_ERRORS = ["unused", "<100ns", "<1us", "<10us", "<100us", "<1ms", "<10ms", "unknown"] as const;
export const UNLOCKED_TIMES = ["<10s", "<100s", "<=1000s", ">1000s"] as const;
export const TRIGGER_REASONS = [
  "manual",
  "magnitude-low",
  "magnitude-high",
  "angle-difference",
  "frequency",
  "rocof",
  "reserved",
  "digital",
  "user-8",
  "user-9",
  "user-10",
  "user-11",
  "user-12",
  "user-13",
  "user-14",
  "user-15",
] as const;
/** Between `locked` and `fault`: unlocked, and within so much of UTC. */
export const CLOCK_STATES = [
  "locked",
  "1ns",
  "10ns",
  "100ns",
  "1us",
  "10us",
  "100us",
  "1ms",
  "10ms",
  "100ms",
  "1s",
  "10s",
  "reserved-12",
  "reserved-13",
  "reserved-14",
  "fault",
] as const;

export interface Stat {
  data: (typeof DATA_STATES)[number];
  syncLost: boolean;
  sortedByArrival: boolean;
  trigger: boolean;
  configChange: boolean;
  /** This and `timeError` are reserved bits in the 2005 edition. */
  dataModified: boolean;
  timeError: (typeof TIME_ERRORS)[number];
  unlockedFor: (typeof UNLOCKED_TIMES)[number];
  triggerReason: (typeof TRIGGER_REASONS)[number];
}

export interface TimeQuality {
  leapDirection: "add" | "delete";
  leapOccurred: boolean;
  leapPending: boolean;
  clock: (typeof CLOCK_STATES)[number];
}

const flag = (isSet: boolean | undefined, bit: number): number => (isSet ? 1 << bit : 0);
const has = (word: number, bit: number): boolean => (word & (1 << bit)) !== 0;
const field = <T>(names: readonly T[], name: T | undefined, lowBit: number): number =>
  name === undefined ? 0 : names.indexOf(name) << lowBit;
const nameIn = <T>(names: readonly T[], word: number, lowBit: number): T => names[(word >> lowBit) % names.length] as T;

/** A field that is left out is zero, so words can be joined with `|`. */
export const encodeStat = (stat: Partial<Stat>): number =>
  field(DATA_STATES, stat.data, 14) |
  flag(stat.syncLost, 13) |
  flag(stat.sortedByArrival, 12) |
  flag(stat.trigger, 11) |
  flag(stat.configChange, 10) |
  flag(stat.dataModified, 9) |
  field(TIME_ERRORS, stat.timeError, 6) |
  field(UNLOCKED_TIMES, stat.unlockedFor, 4) |
  field(TRIGGER_REASONS, stat.triggerReason, 0);

export const decodeStat = (word: number): Stat => ({
  data: nameIn(DATA_STATES, word, 14),
  syncLost: has(word, 13),
  sortedByArrival: has(word, 12),
  trigger: has(word, 11),
  configChange: has(word, 10),
  dataModified: has(word, 9),
  timeError: nameIn(TIME_ERRORS, word, 6),
  unlockedFor: nameIn(UNLOCKED_TIMES, word, 4),
  triggerReason: nameIn(TRIGGER_REASONS, word, 0),
});

export const encodeTimeQuality = (quality: Partial<TimeQuality>): number =>
  flag(quality.leapDirection === "delete", 6) |
  flag(quality.leapOccurred, 5) |
  flag(quality.leapPending, 4) |
  field(CLOCK_STATES, quality.clock, 0);

export const decodeTimeQuality = (byte: number): TimeQuality => ({
  leapDirection: has(byte, 6) ? "delete" : "add",
  leapOccurred: has(byte, 5),
  leapPending: has(byte, 4),
  clock: nameIn(CLOCK_STATES, byte, 0),
});
