// A boundary clock and the clocks behind it, while its grandmaster is out of range.
import { describe, expect, test } from 'vitest';
import { monitored } from '../daemon/monitor/simulated.ts';
import { chainOf, worstErrorSeconds } from './networks.ts';

describe('the relative bound', () => {
  const boundsOf = (time, hosts) => hosts.map((host) => monitored(time, host).status().relativeBoundSeconds);

  test.each([
    ['in holdover', 3600],
    ['after the holdover', 100],
  ])('leaves out the drift that the rig shares %s', (_, holdover_limit) => {
    const { time, hops, segments } = chainOf(3, { hop: { holdover_limit } });
    time.runFor(100);
    segments[0].cut();
    time.runFor(900);
    const bounds = boundsOf(time, hops);
    const leader = hops[bounds.indexOf(0)];
    for (const [index, hop] of hops.entries()) {
      expect(worstErrorSeconds([hop], leader)).toBeLessThanOrEqual(bounds[index]);
      expect(bounds[index]).toBeLessThan(150e-6);
      expect(bounds[index]).toBeGreaterThanOrEqual(30e-6 * hop.node.snapshot().stepsRemoved);
    }
  });

  test('is unknown to a host that leads nobody', () => {
    const { time, hops, segments } = chainOf(2);
    for (const { down, up } of segments) down.loss = up.loss = 1;
    time.runFor(100);
    expect(boundsOf(time, hops)).toEqual([null, null]);
  });
});
