// A chain of real daemons on virtual clocks that start wrong, and the true error at each hop.
import { setTimeout as sleep } from 'node:timers/promises';
import { trueErrorsSeconds } from '../test/support/errors.ts';
import { withLab } from '../test/support/namespaces.ts';
import { FAST_RATES, startKptpd } from '../test/support/processes.ts';
import { needs, printTable } from './load/harness.ts';

const HOPS = 16;
const SETTLE_SECONDS = 30;
const SAMPLES = 60;
const RATES = { ...FAST_RATES, logAnnounceInterval: 0 };

const microseconds = (seconds: number | null): string => (1e6 * (seconds ?? Number.NaN)).toFixed(2);

needs();
await withLab(async (lab) => {
  const [top, ...hosts] = lab.chain(HOPS + 1);
  const hops = hosts.map((host, index) => {
    const sign = index % 2 === 0 ? 1 : -1;
    const options = { ...RATES, virtual_offset: sign * (0.1 + index / 50), virtual_skew: sign * (50 - 2 * index) };
    return startKptpd(host, { interfaces: index === HOPS - 1 ? ['eth0'] : ['eth0', 'eth1'], options });
  });
  await Promise.all(hops.map((hop) => hop.untilStatus('a start', () => true, 120)));
  const grandmaster = startKptpd(top, { interfaces: ['eth1'], options: { ...RATES, priority1: 1, serverOnly: 1 } });
  await grandmaster.untilState('grandmaster');

  const startMs = performance.now();
  const lockSeconds: number[] = [];
  for (const [index, hop] of hops.entries()) {
    await hop.untilStatus('a lock', ({ state, stepsRemoved }) => state === 'locked' && stepsRemoved === index + 1, 120);
    lockSeconds.push((performance.now() - startMs) / 1000);
  }
  await sleep(1000 * SETTLE_SECONDS);

  const rows = await Promise.all(
    hops.map(async (hop, index) => {
      const errors = await trueErrorsSeconds(hop, SAMPLES);
      const { state, uncertaintySeconds, errorBoundSeconds } = await hop.status();
      const rms = Math.hypot(...errors) / Math.sqrt(errors.length);
      const figures = [rms, Math.max(...errors.map(Math.abs)), uncertaintySeconds, errorBoundSeconds];
      return [index + 1, state, lockSeconds[index].toFixed(1), ...figures.map(microseconds)];
    }),
  );
  printTable(`${HOPS} hops at 8 Sync/s, from ${SETTLE_SECONDS} s after the last one locked`, [
    ['hop', 'state', 'locked after s', 'true RMS µs', 'true max µs', 'uncertainty µs', 'bound µs'],
    ...rows,
  ]);
});
