import { expect, test } from 'vitest';
import { Random } from '../../simulator/random.ts';
import { fuzzFiles } from './files.ts';
import { fuzzNetwork } from './network.ts';

test.each([1, 2, 3, 4, 5, 6, 7, 8])('nodes stand up to damaged messages, seed %i', (seed) => {
  expect(() => fuzzNetwork(Random.fromSeed(seed), 5000)).not.toThrow();
});

test('a damaged file loads or is refused, and its keys stay secret', () => {
  const loadedCount = fuzzFiles(Random.fromSeed(1), 400);
  expect(loadedCount).toBeGreaterThan(10);
  expect(loadedCount).toBeLessThan(360);
});
