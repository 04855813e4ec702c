// A grandmaster whose clock another program keeps, on a kernel that behaves as Linux does.
import { describe, expect, test } from 'vitest';
import { Network } from '../../simulator/network.ts';
import { monitored } from '../daemon/monitor/simulated.ts';
import { eventsOf, grandmasterOf, identityOf, LAN } from './networks.ts';

const PRIMARY = { priority1: 64, clockClass: 6, timeTraceable: true, frequencyTraceable: true, free_running: true };

function lab(settings, backupSettings = undefined) {
  const network = new Network(1);
  const { time } = network;
  const host = { isSynchronised: true, pollSeconds: 16, stoppedAtSeconds: Infinity, errorSeconds: 2e-6, utcOffset: 37 };
  const readKernel = () => {
    const updatedSeconds = Math.min(time.nowSeconds(), host.stoppedAtSeconds);
    const ageSeconds = Math.floor(time.nowSeconds()) - updatedSeconds + (updatedSeconds % host.pollSeconds);
    const maxErrorSeconds = host.errorSeconds + 500e-6 * Math.max(Math.round(ageSeconds), 0);
    return { maxErrorSeconds, estimatedErrorSeconds: host.errorSeconds, utcOffset: host.utcOffset, leap: 0 };
  };
  const top = network.addHost({
    settings: { holdover_limit: 200, ...settings },
    isClockSynchronised: () => host.isSynchronised,
    readKernel,
  });
  const client = network.addHost({ settings: { clientOnly: true } });
  const backups = backupSettings ? [network.addHost({ settings: { ...PRIMARY, ...backupSettings } })] : [];
  network.connect([top, client, ...backups], LAN, {
    logSyncInterval: 2,
    logMinDelayReqInterval: 2,
    primed_exchange: false,
  });
  const heard = () => ({ ...client.node.snapshot().grandmaster, ...client.node.snapshot().timeProperties });
  return { time, host, top, client, backup: backups[0], heard, status: monitored(time, top).status };
}

describe('a grandmaster that loses its source', () => {
  test.each([
    [6, 7, 52],
    [13, 14, 58],
  ])('goes from class %i to %i and then %i, with an alarm, and comes back', (clockClass, inHoldover, beyond) => {
    const { time, host, client, heard, status } = lab({ ...PRIMARY, clockClass });
    time.runFor(60);
    expect([heard(), status()]).toMatchObject([{ clockClass, timeTraceable: true }, { healthy: true }]);
    host.isSynchronised = false;
    time.runFor(10);
    expect(heard()).toMatchObject({ clockClass: inHoldover, timeTraceable: false, frequencyTraceable: false });
    expect(status()).toMatchObject({ healthy: false, trust: 'full', alarms: ['source_lost'] });
    time.runFor(200);
    expect([heard().clockClass, client.node.snapshot().trust]).toEqual([beyond, 'relative']);
    expect(status().alarms).toEqual(['source_lost']);
    host.isSynchronised = true;
    time.runFor(30);
    expect([heard(), status()]).toMatchObject([{ clockClass, priority1: 64, timeTraceable: true }, { healthy: true }]);
    expect(client.node.snapshot().trust).toBe('full');
  });

  test('notices by the updates that stop, while the kernel still says synchronised', () => {
    const { time, host, heard } = lab(PRIMARY);
    time.runFor(300);
    host.stoppedAtSeconds = 300;
    time.runFor(120);
    expect(heard().clockClass).toBe(6);
    time.runFor(40);
    expect(heard().clockClass).toBe(7);
    host.stoppedAtSeconds = Infinity;
    time.runFor(10);
    expect(heard().clockClass).toBe(6);
  });

  test.each([
    ['at once if their priority1 is the same', { priority2: 129 }, 30],
    ['after the holdover if its priority1 is worse', { priority1: 100 }, 230],
  ])('is replaced by a backup %s', (_, backupSettings, seconds) => {
    const { time, host, top, client, backup } = lab(PRIMARY, backupSettings);
    time.runFor(60);
    expect(grandmasterOf(client)).toBe(identityOf(top));
    host.isSynchronised = false;
    time.runFor(seconds);
    expect(grandmasterOf(client)).toBe(identityOf(backup));
  });
});

test.each([1, 64, 1024])('a source that is polled every %i s is never taken for lost', (pollSeconds) => {
  const { time, host, top } = lab(PRIMARY);
  host.pollSeconds = pollSeconds;
  for (let turn = 0; turn < 25; turn++) {
    time.runFor(Math.max(pollSeconds / 8, 10));
    expect(top.node.snapshot().ownSource).toBe('present');
  }
});

test.each([
  ['whose kernel never says synchronised', PRIMARY, false],
  ['that claims no source', { priority1: 64 }, true],
])('a grandmaster %s announces what its file says', (_, settings, wasSynchronised) => {
  const { time, host, client, heard, status } = lab(settings);
  host.isSynchronised = wasSynchronised;
  time.runFor(60);
  const [before, changes] = [heard(), eventsOf(client, 'master')];
  host.isSynchronised = false;
  time.runFor(300);
  expect([heard(), changes, status().healthy]).toEqual([before, [], true]);
});

test.each([
  ['GNSS', 2e-6, { clockAccuracy: 0x25, timeSource: 0x20 }],
  ['NTP', 2e-3, { clockAccuracy: 0x2a, timeSource: 0x50 }],
])('quality_from_host announces a host that is kept as well as by %s', (_, errorSeconds, expected) => {
  const { time, host, heard } = lab({ priority1: 64, quality_from_host: true, ptpTimescale: true });
  Object.assign(host, { errorSeconds, isSynchronised: false, utcOffset: 38 });
  time.runFor(30);
  expect(heard()).toMatchObject({ clockClass: 248, timeTraceable: false, currentUtcOffsetValid: false });
  host.isSynchronised = true;
  time.runFor(60);
  const utc = { currentUtcOffset: 38, currentUtcOffsetValid: true };
  expect(heard()).toMatchObject({ clockClass: 6, timeTraceable: true, ...utc, ...expected });
  host.isSynchronised = false;
  time.runFor(10);
  expect(heard()).toMatchObject({ clockClass: 7, timeTraceable: false, timeSource: 0xa0, ...utc });
});
