import type { Verdict } from "../ledger/expectation.js";
import type { Controlled } from "./controlled.js";
import { LIMITS } from "./limits.js";
import { Refusal } from "./refusal.js";

/** The waits that clients have under way. */
export class Waits {
  private readonly underWay = new Set<AbortController>();

  constructor(private readonly bed: Controlled) {}

  async add(expectation: string, timeout: string | undefined, clientLeft: AbortSignal): Promise<Verdict> {
    clientLeft.throwIfAborted();
    if (this.underWay.size >= LIMITS.waits) {
      throw new Refusal(429, `${LIMITS.waits} waits are under way. Send this one when another has ended`);
    }
    const wait = new AbortController();
    const { signal } = wait;
    clientLeft.addEventListener("abort", () => wait.abort());
    this.underWay.add(wait);
    try {
      return await this.bed.waitFor(expectation, { timeout, signal });
    } catch (error) {
      throw signal.aborted ? new Refusal(503, "the control API closed before the expectation held") : error;
    } finally {
      this.underWay.delete(wait);
    }
  }

  abandon(): void {
    for (const wait of this.underWay) wait.abort();
  }
}
