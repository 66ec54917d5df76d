import { defineConfig } from 'vitest/config';

const UNIT_TESTS = 'test/**/*.unit.test.ts';

export default defineConfig({
  test: {
    projects: [
      { extends: true, test: { name: 'unit', include: [UNIT_TESTS] } },
      {
        extends: true,
        test: { name: 'lab', include: ['test/**/*.test.ts'], exclude: [UNIT_TESTS] },
      },
    ],
    setupFiles: ['test/lab/seed.ts'],
    // More than CI has cores, since many tests wait for a clock or a board.
    maxWorkers: 4,
    // Tests wait for events. These limits only turn a hang into a failure.
    testTimeout: 120_000,
    hookTimeout: 300_000,
    expect: { poll: { timeout: 60_000, interval: 25 } },
  },
});
