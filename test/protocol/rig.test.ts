// A boundary clock and the clocks behind it, while its grandmaster is out of range.
import { describe, expect, test } from 'vitest';
import { monitored } from '../daemon/monitor/simulated.ts';
import { chainOf, eventsOf, portStatesOf, statesOf, worstErrorSeconds } from './networks.ts';

describe('the relative bound', () => {
  const boundsOf = (time, hosts) => hosts.map((host) => monitored(time, host).status().relativeBoundSeconds);

  test.each([
    ['in holdover', 3600],
    ['after the holdover', 100],
  ])('leaves out the drift that the rig shares %s', (_, holdover_limit) => {
    const { time, hops, segments } = chainOf(3, { hop: { holdover_limit }, port: { primed_exchange: false } });
    time.runFor(100);
    segments[0].cut();
    time.runFor(300);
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

describe('a robot that comes back 10 ms off, with max_frequency at 200 ppm', () => {
  test.each([
    ['in holdover', 3600, 0],
    ['after the holdover', 20, 0],
    ['at eight Syncs a second', 3600, -3],
  ])('serves through the slew %s, and its clients stay within 100 µs of it', (_, holdover_limit, logSyncInterval) => {
    const port = { logSyncInterval, logMinDelayReqInterval: logSyncInterval, primed_exchange: logSyncInterval < 0 };
    const { time, top, hops, segments } = chainOf(2, { hop: { max_frequency: 200_000, holdover_limit }, port });
    const [robot, client] = hops;
    time.runFor(100);
    segments[0].cut();
    time.runFor(120);
    top.jump(0.01);
    segments[0].restore();
    time.runFor(15);
    const states = eventsOf(client, 'state');
    let worstSeconds = 0;
    for (let second = 0; second < 300; second++) {
      time.runFor(1);
      worstSeconds = Math.max(worstSeconds, worstErrorSeconds([client], robot));
      expect(portStatesOf(robot)[1]).toBe('MASTER');
      expect(worstErrorSeconds([client], top)).toBeLessThan(client.node.estimate().errorBoundSeconds);
    }
    expect(worstSeconds).toBeLessThan(100e-6);
    expect([statesOf(hops), states]).toEqual([['locked', 'locked'], []]);
    expect(worstErrorSeconds(hops, top)).toBeLessThan(10e-6);
  });
});
