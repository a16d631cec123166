import { expect, onTestFinished, test, vi } from "vitest";
import { LIMITS } from "../../src/control/limits.js";
import { SCHEMAS } from "../../src/control/schemas.js";
import { InputError } from "../../src/kernel/errors.js";
import { deferred, REPORT, serve, until } from "./support.js";

const apply = (id, action = "power-off") => JSON.stringify({ type: "apply", event: { do: action }, id });

function holdTimers() {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => vi.useRealTimers());
  return async (holds) => {
    while (!holds()) await new Promise(setImmediate);
  };
}

test("clients share each snapshot, then get the report and a clean close, and no timer is left", async () => {
  const { bed, server, watch } = await serve();
  const until = holdTimers();
  const clients = [await watch(), await watch()];
  await until(() => clients.every(({ messages }) => messages.length === 1));
  vi.advanceTimersByTime(1000);
  await until(() => clients.every(({ messages }) => messages.length === 2));
  expect(bed.snapshots).toBe(2);
  bed.stop();
  await server.close();
  for (const { messages, closed } of clients) {
    expect(await closed).toBe(1000);
    expect(messages.map((message) => SCHEMAS.LiveMessage.parse(message).type)).toEqual([
      "snapshot",
      "snapshot",
      "report",
    ]);
    expect(messages[2].report.digest).toBe(REPORT.digest);
  }
  expect(vi.getTimerCount()).toBe(0);
});

test("a late client gets the report, and a failed run or a closed server says so", async () => {
  const [ended, failed, closing] = [await serve(), await serve(), await serve()];
  await ended.bed.stop();
  const clients = [await ended.watch(), await failed.watch(), await closing.watch()];
  failed.bed.outcome.reject(new Error("the engine failed"));
  await closing.server.close();
  expect(await Promise.all(clients.map(({ closed }) => closed))).toEqual([1000, 1011, 1001]);
  expect(clients[0].messages.map(({ type }) => type)).toEqual(["report"]);
  expect(clients[1].of("error")).toEqual([{ type: "error", status: 500, error: "the engine failed" }]);
});

test("a command gets a result or the reason, under its id", async () => {
  const { socket, of, closed } = await (await serve()).watch();
  for (const text of ["{", '{"type":"jump","id":"b"}', apply("c", "explode"), apply(4)]) socket.send(text);
  await until(() => of("error").length + of("result").length === 4);
  expect(of("result")).toEqual([{ type: "result", id: 4, devices: 20 }]);
  expect(of("error").map(({ id, status, error }) => [id, status, error])).toEqual([
    [undefined, 400, expect.stringContaining("not JSON")],
    ["b", 400, expect.stringContaining("type:")],
    ["c", 400, "do: no such event"],
  ]);
  socket.send("x".repeat(LIMITS.bodyBytes + 1));
  expect(await closed).toBe(1009);
});

test("clients, and their commands under way, are bounded", async () => {
  const { bed, watch } = await serve();
  const [{ socket, of }] = await Promise.all(Array.from({ length: LIMITS.liveClients }, () => watch()));
  expect((await watch()).status).toBe(429);
  const struck = deferred();
  bed.apply = () => struck.promise;
  for (let id = 0; id <= LIMITS.commandsPerLiveClient; id++) socket.send(apply(id));
  await until(() => of("error").length > 0);
  struck.resolve(1);
  await until(() => of("result").length === LIMITS.commandsPerLiveClient);
  expect(of("error")).toMatchObject([{ id: LIMITS.commandsPerLiveClient, status: 429 }]);
});

test("a client that stops reading misses snapshots, and the others miss none", async () => {
  const { bed, watch } = await serve();
  bed.report = async () => ({ name: "n".repeat(1e6) });
  const until = holdTimers();
  const [slow, quick] = [await watch(), await watch()];
  slow.socket.pause();
  for (let second = 1; second <= 60; second++) {
    await until(() => quick.messages.length === second);
    vi.advanceTimersByTime(1000);
  }
  bed.stop();
  slow.socket.resume();
  expect(await Promise.all([slow.closed, quick.closed])).toEqual([1000, 1000]);
  expect(slow.of("snapshot").length).toBeLessThan(60);
  expect(slow.of("report")).toHaveLength(1);
});

test("a client that commands and never reads is cut", async () => {
  const { bed, watch } = await serve();
  let asked = 0;
  bed.apply = async () => {
    asked++;
    throw new InputError("x".repeat(1e6));
  };
  const { socket, closed } = await watch();
  socket.pause();
  socket._socket.cork();
  for (let id = 0; id < 60; id++) socket.send(apply(id));
  socket._socket.uncork();
  await until(() => asked === 60);
  socket.resume();
  expect(await closed).toBe(1006);
});
