import { defineConfig } from 'vitest/config';

/** Each of these files takes minutes in a guest, so `npm test` leaves them out. They test what `npm run package` built. */
export default defineConfig({
  test: {
    include: ['test/release/*.check.ts'],
    testTimeout: 900_000,
    hookTimeout: 900_000,
    fileParallelism: false,
    // Each test of a file starts from where the one before it ended.
    bail: 1,
    reporters: 'verbose',
  },
});
