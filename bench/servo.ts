// How long one packet keeps the estimator busy, from a cold start and through the seeded stories' disturbances.
import { KalmanEstimator } from '../servo/kalman/kalman-estimator.ts';
import type { Packet } from '../servo/packet.ts';
import { brokenPromises } from '../test/accuracy/promises/check.ts';
import { drawStory } from '../test/accuracy/promises/story.ts';
import { printTable } from './load/harness.ts';

const STORIES = 12;
const LIMIT_MS = 5;

let durationsMs: number[] = [];
const { observe } = KalmanEstimator.prototype;
KalmanEstimator.prototype.observe = function timed(packet: Packet): void {
  const startMs = performance.now();
  observe.call(this, packet);
  durationsMs.push(performance.now() - startMs);
};

function rowOf(name: string, seeds: readonly number[]): (string | number)[] {
  durationsMs = [];
  for (const seed of seeds) brokenPromises(drawStory(seed), seed);
  const sorted = Float64Array.from(durationsMs).sort();
  const at = (share: number): string => (sorted[Math.round(share * (sorted.length - 1))] ?? 0).toPrecision(2);
  return [name, sorted.length, at(0.5), at(0.999), at(1), sorted.filter((ms) => ms > LIMIT_MS).length];
}

printTable('Milliseconds for each packet, garbage collection included', [
  ['', 'packets', 'median', '99.9%', 'longest', `over ${LIMIT_MS}`],
  rowOf('first story, cold', [1]),
  rowOf(
    'the rest',
    Array.from({ length: STORIES - 1 }, (_, index) => index + 2),
  ),
]);
