import { createServer } from "node:net";
import { generate, parser } from "mqtt-packet";
import { afterEach, expect, test, vi } from "vitest";
import { Gateway } from "../../src/gateway/gateway.js";
import { listen, until } from "../support/processes.js";

afterEach(() => vi.useRealTimers());

/** A gateway that has begun to shut down with so many publishes unanswered. Each `round` answers one, or none. */
async function closingWith(backlog: number) {
  const answers = [];
  const broker = createServer((socket) => {
    const say = (packet) => socket.write(generate(packet));
    const packets = parser().on("packet", ({ cmd, messageId, subscriptions }) => {
      if (cmd === "connect") say({ cmd: "connack", returnCode: 0 });
      if (cmd === "subscribe") say({ cmd: "suback", messageId, granted: subscriptions.map(() => 1) });
      if (cmd === "publish") answers.push(() => say({ cmd: "puback", messageId }));
    });
    socket.on("data", (bytes) => packets.parse(bytes)).on("error", () => {});
  });
  const route = {
    name: "homes",
    ids: { pattern: "homes-{n}", count: 1 },
    target: { scheme: "mqtt", host: "127.0.0.1", port: await listen(broker), path: "", sourceAddresses: [] },
    bridge: { format: { protocol: "plain" }, topic: "{id}/{kind}", version: 4, qos: 1 },
  };
  const stats = { acknowledged: 0, lost: 0, connectionsOpened: 0 };
  const gateway = new Gateway([route], { stats, post() {}, wrote() {}, warn() {} }, () => "");
  await gateway.open();
  for (let sent = 0; sent < backlog; sent++)
    gateway.publish({ fleet: 0, device: 0, topic: "homes-1/data", payload: Buffer.of(sent), qos: 1, retain: false });
  await until(() => answers.length === backlog);
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
  const closed = gateway.shutDown().then(() => [stats.acknowledged, stats.lost]);
  const round = async (isAnswered: boolean) => {
    if (isAnswered) answers.shift()();
    await until(() => stats.acknowledged === backlog - answers.length);
    await vi.advanceTimersByTimeAsync(2000);
  };
  return { closed, round };
}

test("a broker that is behind at the end is waited for as long as it goes on answering", async () => {
  const { closed, round } = await closingWith(5);
  for (let left = 5; left > 0; left--) await round(true);
  expect(await closed).toEqual([5, 0]);
});

test("one that stops answering has 2 s, and the rest is counted as lost", async () => {
  const { closed, round } = await closingWith(5);
  for (const isAnswered of [true, true, false]) await round(isAnswered);
  expect(await closed).toEqual([2, 3]);
});

test("one that only trickles has 30 s", async () => {
  const { closed, round } = await closingWith(20);
  for (let rounds = 0; rounds < 15; rounds++) await round(true);
  expect(await closed).toEqual([15, 5]);
});
