import { test } from 'vitest';
import { type Lab, withLab } from './namespaces.ts';

/** A test with a lab of its own: `labTest('…', async ({ lab }) => { … })`. */
export const labTest = test.extend<{ lab: Lab }>({
  lab: async ({ task: _task }, use) => withLab(use),
});
