// What a live run asks of Linux's scheduler, where a priority is one thread's own. None of it needs a privilege.

import { readdirSync } from "node:fs";
import { constants, getPriority, setPriority } from "node:os";
import { importKoffi } from "../gateway/koffi.js";

/** From the kernel's unistd.h. Older C libraries have no function for it. */
const SCHED_SETATTR: Partial<Record<NodeJS.Architecture, number>> = { x64: 314, arm64: 274 };
/** The first version of `struct sched_attr`. See sched_setattr(2). */
const ATTRIBUTES = { bytes: 48, flags: 8, nice: 16, runtime: 24 };
const SCHED_FLAG_KEEP_POLICY = 8n;
/** The least that Linux allows. */
const SLICE_NANOS = 100_000n;
/** An engine waits for these threads in a collection, so other programs must not starve them. */
const HELPERS_NICENESS = 10;

/**
 * Asks for short turns on a core. From Linux 6.12 a thread that has them takes the core as it wakes, and does not wait
 * some milliseconds for another's turn to end. Its share of the core stays the same.
 */
export async function wakePromptly(): Promise<void> {
  const number = SCHED_SETATTR[process.arch];
  if (process.platform !== "linux" || number === undefined) return;
  const koffi = await importKoffi().catch(() => undefined);
  const attributes = Buffer.alloc(ATTRIBUTES.bytes);
  attributes.writeUInt32LE(ATTRIBUTES.bytes);
  attributes.writeBigUInt64LE(SCHED_FLAG_KEEP_POLICY, ATTRIBUTES.flags);
  attributes.writeInt32LE(getPriority(), ATTRIBUTES.nice);
  attributes.writeBigUInt64LE(SLICE_NANOS, ATTRIBUTES.runtime);
  // A refusal costs only time, which the run measures.
  koffi?.load(null).func("long syscall(long, long, const void *, long)")(number, 0, attributes, 0);
}

/** The calling thread gets a core only when no other wants it. */
export function giveWay(): void {
  if (process.platform === "linux") setPriority(constants.priority.PRIORITY_LOW);
}

/**
 * Puts the threads on which V8 compiles and collects behind the engines, whose cores they would otherwise take. Call it
 * before any worker starts.
 */
export function lowerHelperThreads(): void {
  if (process.platform !== "linux") return;
  const niceness = Math.min(constants.priority.PRIORITY_LOW, getPriority() + HELPERS_NICENESS);
  try {
    for (const thread of readdirSync("/proc/self/task").map(Number))
      if (thread !== process.pid) setPriority(thread, niceness);
  } catch {
    // A sandbox may hide /proc, or forbid the call.
  }
}
