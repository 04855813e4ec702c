import { expect, test } from 'vitest';
import { runBroadcastExperiment } from '../../analysis/papers/broadcast.ts';
import { runTrial } from '../../analysis/papers/multi-hop.ts';

test.each([1e-8, 1e-5, 1e-2])(
  'with %d s of noise the filter wins at both hops, and the second adds little',
  (noiseSeconds) => {
    const [plain, filtered] = (['unfiltered', 'filtered'] as const).map(
      (method) => runTrial({ clock: 'A', method, noiseSeconds }, 1).hops,
    );
    for (const hop of [0, 1]) {
      expect(filtered[hop].offsetSeconds).toBeLessThan(plain[hop].offsetSeconds);
      expect(filtered[hop].skew).toBeLessThan(plain[hop].skew);
    }
    expect(filtered[1].offsetSeconds / filtered[0].offsetSeconds).toBeLessThan(1.6);
    expect(plain[1].offsetSeconds / plain[0].offsetSeconds).toBeGreaterThan(2.5);
  },
);

test('under heavy noise the poor clock filtered beats the good one unfiltered, but not with R as printed', () => {
  const offsetOf = (clock: 'A' | 'B', method: 'unfiltered' | 'filtered' | 'printed') =>
    runTrial({ clock, method, noiseSeconds: 1e-4 }, 1).hops[0].offsetSeconds;
  // Applying each observation as it is gives √5 times the noise.
  expect(offsetOf('A', 'unfiltered')).toBeCloseTo(Math.sqrt(5) * 1e-4, 5);
  expect(offsetOf('B', 'filtered')).toBeLessThan(15e-6);
  expect(offsetOf('B', 'printed')).toBeGreaterThan(70e-6);
});

test("at 900 ms, PI is twice as bad as Kalman with the paper's gains, and as good once tuned", () => {
  const { Kalman, interpolation, PI, "PI, paper's gains": paperPi } = runBroadcastExperiment(1)[5].rmsSeconds;
  expect(interpolation).toBeLessThan(Kalman);
  expect(PI / Kalman).toBeCloseTo(1, 1);
  expect(paperPi / Kalman).toBeGreaterThan(1.8);
});
