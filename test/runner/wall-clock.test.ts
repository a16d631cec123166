import fc from "fast-check";
import { expect, test } from "vitest";
import { leadMs } from "../../src/runner/wall-clock.js";

test("a fine clock's lead is found to 0.05 ms and never understated, wherever the thread is held up", () => {
  const micros = fc.integer({ min: -5000, max: 5000 });
  const holdUps = fc.array(fc.oneof(fc.constant(1), fc.nat(3000)), { maxLength: 60 });
  fc.assert(
    fc.property(micros, fc.nat(999), holdUps, (lead, phase, waits) => {
      let [now, reads] = [1e6 + phase, 0];
      const read = () => {
        now += waits[reads++] ?? 1;
        return now;
      };
      const found = leadMs(
        () => (read() + lead) / 1000,
        () => Math.floor(read() / 1000),
      );
      expect(found - lead / 1000).toBeGreaterThan(-1e-9);
      expect(found - lead / 1000).toBeLessThan(0.05);
    }),
  );
});

test("a date that a test has stopped corrects nothing", () => {
  const stopped = () => 0;
  expect(leadMs(() => performance.now(), stopped)).toBe(0);
});
