import { once } from "node:events";
import { connect, createServer } from "node:net";
import { text } from "node:stream/consumers";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Connections } from "../../src/gateway/connections.js";
import { listen } from "../support/processes.js";

/** One adopted connection. `dues` has, for each write to its socket, what the pacer was told. */
async function adopted(server, port) {
  const dues = [];
  const connections = new Connections({ stats: { lost: 0 }, post() {}, wrote: (due) => dues.push(due) });
  const read = text(connect(port, "127.0.0.1"));
  connections.adopt(-1, (await once(server, "connection"))[0]);
  return { connections, dues, read };
}

test("an expected write goes out when it is due and not before, and the engine's own is then not repeated", async () => {
  const server = createServer();
  const { connections, dues, read } = await adopted(server, await listen(server));
  connections.expectWrite(-1, 0, Buffer.from("one "), 100);
  connections.expectWrite(-1, 8, Buffer.from("three"), 150);
  connections.writeDue(99);
  expect(dues).toEqual([]);
  connections.writeDue(200);
  for (const word of ["one ", "two ", "three"]) connections.write(-1, Buffer.from(word));
  connections.close(-1);
  expect([await read, dues]).toEqual(["one two three", [100, "now", "now"]]);
});

test("whatever is expected, missed or repeated, the peer reads each byte once and in order", async () => {
  const server = createServer();
  const port = await listen(server);
  const step = fc.oneof(fc.constant("write"), fc.constant("tick"), fc.record({ segment: fc.nat(5), after: fc.nat(3) }));
  const segments = ["aa", "bb", "cc", "dd", "ee", "ff"].map((letters) => Buffer.from(letters));
  await fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 40, size: "max" }), async (steps) => {
      const { connections, dues, read } = await adopted(server, port);
      const unwritten = [...segments];
      let now = 0;
      for (const each of [...steps, ...segments.map(() => "write")]) {
        if (each === "tick") connections.writeDue(++now);
        else if (each !== "write")
          connections.expectWrite(-1, 2 * each.segment, segments[each.segment], now + each.after);
        else if (unwritten.length > 0) connections.write(-1, unwritten.shift());
      }
      connections.close(-1);
      expect([await read, dues.length]).toEqual(["aabbccddeeff", 6]);
    }),
  );
});
