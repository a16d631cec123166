import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts", "examples/**/*.test.js"],
    setupFiles: ["test/support/seed.ts"],
    // Time-outs only catch a hang. No test depends on how fast the machine is.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Wall-clock tests mostly wait, but each has threads and peers of its own.
    maxWorkers: 2,
  },
});
