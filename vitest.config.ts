import { defineConfig } from 'vitest/config';

/** Each keeps a core busy for minutes, which would disturb the tests that measure microseconds. */
const HEAVY = ['test/system/guest.test.ts', 'test/system/guest-interfaces.test.ts', 'test/system/package.test.ts'];
/** Only a backstop, since each wait has its own deadline. A busy machine makes a simulation up to ten times slower. */
const PATIENT = { testTimeout: 300_000, hookTimeout: 300_000 };

/** The projects run one after another. Run one alone with `npm test -- --project unit`. */
export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/system/**'],
          ...PATIENT,
          maxWorkers: '100%',
        },
      },
      {
        test: {
          name: 'system',
          include: ['test/system/**/*.test.ts'],
          exclude: HEAVY,
          ...PATIENT,
          // Real daemons mostly wait for packets, so more files than cores can run at once.
          maxWorkers: 3,
          sequence: { groupOrder: 1 },
        },
      },
      { test: { name: 'heavy', include: HEAVY, ...PATIENT, maxWorkers: 2, sequence: { groupOrder: 2 } } },
    ],
  },
});
