// What applications get from real daemons, which here run on loopback and need no root.
import { randomInt } from 'node:crypto';
import { expect } from 'vitest';
import { PtpClock, Timescales } from '../../client/index.ts';
import { toNs, toSeconds } from '../../servo/units.ts';
import { hostNowNs } from '../../transport/timestamps/host-time.ts';
import { labTest } from '../support/lab-test.ts';
import type { Lab } from '../support/namespaces.ts';
import { FAST_RATES, KPTPD, type Options, outputOf, startKptpd } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';

const MASTER_AHEAD_SECONDS = 1000;

/** Returns a function that starts the daemon at `index` in a row of `length`. */
function loopbackChain(lab: Lab, length: number) {
  const network = `127.${randomInt(1, 255)}.${randomInt(255)}`;
  const port = (own: number, peer: number) => `[${network}.${own}]\nunicast_peers ${network}.${peer}\n`;
  return (index: number, options: Options) => {
    const upstream = index > 0 ? port(2 * index, 2 * index - 1) : '';
    const downstream = index < length - 1 ? `${port(2 * index + 1, 2 * index + 2)}serverOnly 1\n` : '';
    const role = index === 0 ? { priority1: 1, virtual_offset: MASTER_AHEAD_SECONDS } : { clientOnly: 1 };
    const all = { ...FAST_RATES, udp_event_port: 21_319, udp_general_port: 21_320, ...role, ...options };
    return startKptpd(lab.localhost, { interfaces: [], file: upstream + downstream, options: all });
  };
}

/** Reads the clock without ever yielding until `isDone`. Each interval must hold the grandmaster's time. */
function watch(clock: PtpClock, isDone: (time: ReturnType<PtpClock['now']>) => boolean) {
  const pause = new Int32Array(new SharedArrayBuffer(4));
  for (let reads = 0; reads < 12_000; reads++) {
    const [beforeNs, time, afterNs] = [hostNowNs(), clock.now(), hostNowNs()];
    expect(time.earliestNs).toBeLessThanOrEqual(afterNs + toNs(MASTER_AHEAD_SECONDS));
    expect(time.latestNs).toBeGreaterThanOrEqual(beforeNs + toNs(MASTER_AHEAD_SECONDS));
    if (isDone(time)) return toSeconds(time.latestNs - time.earliestNs);
    Atomics.wait(pause, 0, 0, 5);
  }
  throw new Error('waited a minute');
}

describeRequiring('applications', ['addon', 'setpriv'], () => {
  labTest('now() holds the true time through a step, a crash and a restart', async ({ lab }) => {
    const start = loopbackChain(lab, 2);
    const statusSocket = lab.path('status.sock');
    const options = { virtual_offset: 0.25, virtual_skew: 50, status_socket: statusSocket };
    const client = start(1, options);
    const clock = await client.until('a clock model', () => new PtpClock({ statusSocket }));
    expect(clock.now().state).toBe('unlocked');
    start(0, {});
    const lockedWidthSeconds = watch(clock, (time) => time.uncertaintySeconds < 20e-6 && !time.stale);
    expect(lockedWidthSeconds).toBeLessThan(0.01);

    const printed = await outputOf(lab.localhost, [...KPTPD, 'now', '--status_socket', statusSocket, '--json']);
    expect(toSeconds(BigInt(JSON.parse(printed).timeNs) - hostNowNs())).toBeCloseTo(MASTER_AHEAD_SECONDS, -1);

    await client.stop('SIGKILL');
    const staleWidthSeconds = watch(clock, (time) => time.stale);
    watch(clock, (time) => toSeconds(time.latestNs - time.earliestNs) > staleWidthSeconds + 1e-7);
    start(1, options);
    watch(clock, (time) => time.state === 'locked' && !time.stale);
  });

  labTest('a timestamp is carried over free-running hosts', async ({ lab }) => {
    const start = loopbackChain(lab, 3);
    const options = { free_running: 1, metrics_address: '127.0.0.1:0' };
    const daemons = [
      start(0, options),
      start(1, { ...options, virtual_offset: -86_400, virtual_skew: 30 }),
      start(2, { ...options, virtual_offset: 5 }),
    ];
    const matches = await Promise.all(daemons.map((daemon) => daemon.untilOutput(/metrics at http:\/\/([\d.:]+)/)));
    const [base = '', relay = '', sensor = ''] = matches.map(([, host]) => host);
    const { errorSeconds, variance } = await daemons[2].until('a precise conversion', async () => {
      const hostNs = hostNowNs();
      const timescales = await Timescales.observe([base, relay, sensor]);
      const timestamp = timescales.convert({ timeNs: hostNs + toNs(5), variance: 0 }, sensor, base);
      const errorSeconds = toSeconds(timestamp.timeNs - hostNs) - MASTER_AHEAD_SECONDS;
      return timestamp.variance < 5e-6 ** 2 && { errorSeconds, variance: timestamp.variance };
    });
    expect(Math.abs(errorSeconds)).toBeLessThan(20e-6 + 5 * Math.sqrt(variance));
  });
});
