import { once } from "node:events";
import { connect } from "node:net";
import { setTimeout } from "node:timers/promises";
import { HostError } from "../kernel/errors.js";
import { MILLISECOND, type Micros } from "../kernel/time.js";
import { formatDuration } from "../kernel/units.js";
import { formatPeer, type PeerAddress } from "../protocols/addressing/peers.js";
import { describeFailure } from "./failures.js";

const RETRY_MS = 100;
/** A host that is not up yet may answer nothing at all. */
const TRY_MS = 2000;

/** Resolves once a peer accepts a TCP connection. Rejects with a HostError after `patience`, or on the signal. */
export async function waitForPeer(peer: PeerAddress, patience: Micros, signal: AbortSignal | undefined): Promise<void> {
  const deadlineMs = performance.now() + patience / MILLISECOND;
  for (; ; await setTimeout(RETRY_MS)) {
    const socket = connect({ host: peer.host, port: peer.port, timeout: TRY_MS });
    socket.on("timeout", () => socket.destroy(Object.assign(new Error(), { code: "ETIMEDOUT" })));
    try {
      await once(socket, "connect");
      return;
    } catch (error) {
      if (signal?.aborted) throw new HostError(`stopped while waiting for ${formatPeer(peer)}`);
      if (performance.now() >= deadlineMs)
        throw new HostError(
          `${formatPeer(peer)} did not come up within ${formatDuration(patience)}: ${describeFailure(error)}`,
        );
    } finally {
      socket.destroy();
    }
  }
}
