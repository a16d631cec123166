import { type Micros, SECOND } from "../../kernel/time.js";

/** IEEE 802.16 OFDMA: the bytes that a slot of 48 data subcarriers holds, and the SNR that the receiver needs. */
export const MODULATIONS = [
  { name: "qpsk-1/2", bytesPerSlot: 6, snrDb: 5 },
  { name: "qpsk-3/4", bytesPerSlot: 9, snrDb: 8 },
  { name: "16qam-1/2", bytesPerSlot: 12, snrDb: 10.5 },
  { name: "16qam-3/4", bytesPerSlot: 18, snrDb: 14 },
  { name: "64qam-1/2", bytesPerSlot: 18, snrDb: 16 },
  { name: "64qam-2/3", bytesPerSlot: 24, snrDb: 18 },
  { name: "64qam-3/4", bytesPerSlot: 27, snrDb: 20 },
] as const;

export type Modulation = (typeof MODULATIONS)[number];
export const MODULATION_NAMES = MODULATIONS.map(({ name }) => name);

/** One subcarrier for one symbol is a unit: one bit at QPSK 1/2. */
export const UNITS_PER_SLOT = 48;
/** MAPs go at QPSK 1/2 with fourfold repetition, and both take downlink capacity. Khan (2014), 3.3.3. */
const MAP_REPETITION = 4;
export const MAP_ENTRY_UNITS = { down: 32 * MAP_REPETITION, up: 48 * MAP_REPETITION };
/** An empty DL-MAP is 136 bits. An empty UL-MAP, with its ranging and feedback entries, is 240. */
const EMPTY_MAP_UNITS = (136 + 240) * MAP_REPETITION;

/** The generic MAC header and the CRC. */
export const MAC_OVERHEAD_BYTES = 6 + 4;

/** PUSC at each bandwidth. */
const CHANNELS: Record<number, { fft: number; usedSubcarriers: number; down: number; up: number }> = {
  5e6: { fft: 512, usedSubcarriers: 421, down: 15, up: 17 },
  10e6: { fft: 1024, usedSubcarriers: 841, down: 30, up: 35 },
  20e6: { fft: 2048, usedSubcarriers: 1681, down: 60, up: 70 },
};
const SAMPLING_FACTOR = 28 / 25;
const CYCLIC_PREFIX = 1 / 8;
/** The two turn-round gaps of the WiMAX Forum profile, 105.7 and 60 µs, in samples of a 512-point FFT. */
const TTG_SAMPLES = 592;
const RTG_SAMPLES = 336;
const DOWN_SUBCARRIERS_PER_SUBCHANNEL = 24;
const UP_SYMBOLS_PER_SLOT = 3;
/** Initial ranging takes 6 subchannels for a symbol, and fast feedback one for 6: two slots each. */
const FIXED_CONTROL_SLOTS = 4;
/** A request channel is 6 subchannels for 2 symbols. */
const SLOTS_PER_REQUEST_CHANNEL = 4;

export interface FrameLayout {
  duration: Micros;
  symbols: number;
  /** From the frame's start. */
  downlinkEnd: Micros;
  uplinkStart: Micros;
  uplinkEnd: Micros;
  /** Left for bursts and their MAP entries, after the empty MAPs. */
  downlinkUnits: number;
  /** Left for bursts, after the control channels. */
  uplinkSlots: number;
  uplinkSubchannels: number;
  slotsPerSubchannel: number;
  /** The bandwidth that the used subcarriers take. */
  occupiedHertz: number;
}

/** Splits a TDD frame about evenly: a preamble, the downlink, a gap, the uplink in whole slots, a gap. */
export function frameLayout(options: { bandwidth: number; frame: Micros; access: { channels: number } }): FrameLayout {
  const { fft, usedSubcarriers, down, up } = CHANNELS[options.bandwidth] as (typeof CHANNELS)[number];
  // Counted in samples: the default frame holds exactly 47 symbols, which seconds in floating point can floor to 46.
  const samplingHertz = Math.round(options.bandwidth * SAMPLING_FACTOR);
  const micros = (samples: number): Micros => Math.round((samples * SECOND) / samplingHertz);
  const symbolSamples = fft * (1 + CYCLIC_PREFIX);
  const [ttg, rtg] = [(TTG_SAMPLES * fft) / 512, (RTG_SAMPLES * fft) / 512];
  const symbols = Math.floor(((samplingHertz * options.frame) / SECOND - ttg - rtg) / symbolSamples);
  const slotsPerSubchannel = Math.round(symbols / 2 / UP_SYMBOLS_PER_SLOT);
  const symbolsBeforeGap = symbols - slotsPerSubchannel * UP_SYMBOLS_PER_SLOT;
  return {
    duration: options.frame,
    symbols,
    downlinkEnd: micros(symbolsBeforeGap * symbolSamples),
    uplinkStart: micros(symbolsBeforeGap * symbolSamples + ttg),
    uplinkEnd: micros(symbols * symbolSamples + ttg),
    downlinkUnits: down * DOWN_SUBCARRIERS_PER_SUBCHANNEL * (symbolsBeforeGap - 1) - EMPTY_MAP_UNITS,
    uplinkSlots: up * slotsPerSubchannel - FIXED_CONTROL_SLOTS - SLOTS_PER_REQUEST_CHANNEL * options.access.channels,
    uplinkSubchannels: up,
    slotsPerSubchannel,
    occupiedHertz: (samplingHertz * usedSubcarriers) / fft,
  };
}
