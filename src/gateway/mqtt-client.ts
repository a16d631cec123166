import { randomBytes } from "node:crypto";
import { connect as connectTcp } from "node:net";
import { MqttClient } from "mqtt";
import { codeOf, HostError } from "../kernel/errors.js";
import { type Address, formatAddress } from "./host.js";

/** How long a broker has to answer at the start. One that is starting beside us needs a moment. */
const FIRST_ANSWER_MS = 5000;
const RETRY_MS = 500;

/**
 * Connects one of our own clients and subscribes it. From then on it reconnects by itself.
 * Throws a HostError if the broker never answers.
 */
export async function connectClient(
  address: Address,
  role: string,
  filters: string[],
  warn: (problem: string) => void,
): Promise<MqttClient> {
  const broker = formatAddress(address);
  const client = new MqttClient(() => connectTcp({ ...address, noDelay: true }), {
    clientId: `gridwave-${role}-${randomBytes(4).toString("hex")}`,
    reconnectPeriod: RETRY_MS,
    reconnectOnConnackError: true,
    queueQoSZero: false,
    // Building this cache stalls the thread for tens of milliseconds.
    writeCache: false,
  });
  let why = "no answer";
  client.on("error", (error) => {
    why = codeOf(error) ?? error.message;
  });
  let timer: NodeJS.Timeout | undefined;
  try {
    await new Promise<void>((resolve, reject) => {
      timer = setTimeout(
        () => reject(new HostError(`the broker at ${broker} never accepted a connection (${why}). Is it running?`)),
        FIRST_ANSWER_MS,
      );
      client.once("connect", () =>
        client.subscribe(filters, { qos: 1 }, (error) => {
          if (error) warn(`the broker at ${broker} refused the ${role}'s subscription`);
          resolve();
        }),
      );
    });
  } catch (error) {
    client.end(true);
    throw error;
  } finally {
    clearTimeout(timer);
  }
  return client.on("offline", () => warn(`the ${role} lost its connection to the broker at ${broker}`));
}
