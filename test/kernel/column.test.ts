import { expect, test } from "vitest";
import { Table } from "../../src/kernel/column.js";

test("a table that has reserved its rows keeps what it held, and does not grow again within them", () => {
  const table = Table.int32(2);
  const [left, right] = [table.column(), table.column()];
  left.set(3, 7);
  table.reserve(1000);
  const { values } = table;
  right.set(999, 8);
  table.reserve(10);
  expect(table.values).toBe(values);
  right.set(1000, 9);
  expect([left.get(3), right.get(3), right.get(999), right.get(1000)]).toEqual([7, 0, 8, 9]);
});
