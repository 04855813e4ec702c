// What a release offered must keep working. One wrote or read each file in released/, which is never edited.
import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseTraceCsv } from '../../simulator/files/trace-csv.ts';
import { labTest } from '../support/lab-test.ts';
import type { Lab } from '../support/namespaces.ts';
import { KPTPD, outputOf, startKptpd } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';
import {
  commandNames,
  daemonNames,
  exportedNames,
  type NamesByGroup,
  offlineNames,
  releasedFile,
} from './released/names.ts';

const readReleased = (name: string) => JSON.parse(readFileSync(releasedFile(name), 'utf8'));
/** Two builds had that version. The second file holds what the later one added. */
const RELEASES = ['names-0.1.0.json', 'names-58674ae.json'].map(readReleased);

function missingFrom(present: NamesByGroup, kind: string) {
  return RELEASES.flatMap((release) => Object.entries<string[]>(release[kind])).flatMap(([group, names]) =>
    names.filter((name) => !present[group]?.includes(name)).map((name) => `${group}: ${name}`),
  );
}

async function jsonOf({ localhost }: Lab, ...args: string[]) {
  return JSON.parse(await outputOf(localhost, [...KPTPD, ...args, '--json']));
}

describeRequiring('the released names', ['setpriv'], () => {
  labTest('of commands and flags', async ({ lab }) => {
    expect(missingFrom(await commandNames(lab), 'commands')).toEqual([]);
  });

  labTest('of options, with those of ptp4l that the help leaves out', ({ lab }) => {
    const flags = [...RELEASES.flatMap(({ options }) => options), 'never_released'].map((name) => `--${name}=1`);
    const [program, ...args] = lab.localhost.wrap([...KPTPD, 'check-config', ...flags]);
    expect(spawnSync(program, args, { encoding: 'utf8' }).stderr).toMatch(/^kptpd: Unknown argument: never_released\b/);
  });

  labTest('of exports', async ({ lab }) => {
    expect(missingFrom(await exportedNames(lab), 'exports')).toEqual([]);
  });

  labTest('in the JSON of commands that need no daemon', async ({ lab }) => {
    expect(missingFrom(await offlineNames(lab), 'offline')).toEqual([]);
  });
});

describeRequiring('the released names of a running daemon', ['addon', 'namespaces'], () => {
  labTest('in routes, JSON and metrics', async ({ lab }) => {
    expect(missingFrom(await daemonNames(lab), 'daemon')).toEqual([]);
  });
});

describeRequiring('the released formats', ['setpriv'], () => {
  labTest('a saved frequency is applied at the start', async ({ lab }) => {
    const state_dir = lab.path('state');
    mkdirSync(state_dir);
    copyFileSync(releasedFile('saved-frequency-1.json'), join(state_dir, 'virtual-clock.json'));
    const options = { state_dir, clientOnly: 1, udp_event_port: 31_719, udp_general_port: 31_720 };
    const daemon = startKptpd(lab.localhost, { interfaces: ['127.0.0.1'], options: { ...options, unicast_listen: 1 } });
    const { frequency } = await daemon.untilStatus('a start', () => true);
    expect(-1e6 * frequency).toBeCloseTo(readReleased('saved-frequency-1.json').skewPpm, 3);
  });

  labTest('a configuration is loaded', async ({ lab }) => {
    expect(await jsonOf(lab, 'check-config', releasedFile('boundary-clock.conf'))).toMatchObject({
      priority1: 200,
      ports: [
        { name: 'eth0', serverOnly: false },
        { name: 'eth1', serverOnly: true, logSyncInterval: -3 },
      ],
    });
  });

  labTest('a recording is replayed', async ({ lab }) => {
    const [{ periodSeconds, estimators }] = (await jsonOf(lab, 'replay', releasedFile('recording-1.jsonl')))
      .comparisons;
    // The release gives these two figures. A reader that skipped lines would change them.
    expect(periodSeconds).toBeCloseTo(0.49929, 5);
    expect(estimators[0].scoredSyncs).toBe(24);
    expect(estimators[0].medianSeconds).toBeGreaterThan(0);
    expect(estimators[0].medianSeconds).toBeLessThan(5e-6);
  });

  labTest('a key file is loaded', async ({ lab }) => {
    const flags = ['--sa_file', releasedFile('keys.sa'), '--spp', '1', '--active_key_id'];
    for (const key of [1, 2, 3]) {
      const { ports } = await jsonOf(lab, 'check-config', releasedFile('boundary-clock.conf'), ...flags, String(key));
      expect(ports[0].active_key_id).toBe(key);
    }
  });

  labTest('a CSV of timestamps is replayed', async ({ lab }) => {
    const [{ periodSeconds, estimators }] = (await jsonOf(lab, 'replay', releasedFile('timestamps.csv'))).comparisons;
    expect(periodSeconds).toBeCloseTo(2, 3);
    expect(estimators[0].scoredSyncs).toBe(19);
    expect(estimators[0].medianSeconds).toBeLessThan(5e-6);
  });

  labTest('a scenario file is simulated', async ({ lab }) => {
    const { hops } = await jsonOf(lab, 'simulate', releasedFile('scenario-1.json'));
    expect(hops).toHaveLength(2);
    expect(hops[1].rmsSeconds).toBeLessThan(20e-6);
  });

  labTest('a scenario file of version 2 is simulated, with its trace', async ({ lab }) => {
    const { hops } = await jsonOf(lab, 'simulate', releasedFile('scenario-2.json'));
    // Its way down is 100 µs longer, which no servo can see.
    expect(hops[0].rmsSeconds).toBeCloseTo(50e-6, 5);
  });

  labTest('a scenario file of version 3 is simulated, with its topology', async ({ lab }) => {
    const { hops } = await jsonOf(lab, 'simulate', releasedFile('scenario-3.json'));
    expect(hops).toMatchObject([{ name: 'robot', maxSeconds: expect.closeTo(0, 4) }, { name: 'naive' }]);
    expect(hops[1].maxSeconds).toBeGreaterThan(0.004);
  });

  test('a trace is read', () => {
    const { trace, rowSeconds } = parseTraceCsv(readFileSync(releasedFile('trace.csv'), 'utf8'));
    expect([trace.down.length, trace.up.length, rowSeconds]).toEqual([70, 70, 0.25]);
    expect([trace.down[0], trace.up[1]]).toEqual([expect.closeTo(3.817e-6, 12), expect.closeTo(4.849e-6, 12)]);
  });

  labTest('a history is read', async ({ lab }) => {
    const stretch = ['--from', '2026-12-24T20:09:30Z', '--to', '2026-12-24T20:10:30Z'];
    expect(await jsonOf(lab, 'history', '--state_dir', releasedFile('history-1'), ...stretch)).toMatchObject({
      verdict: 'good',
      worstErrorBoundSeconds: 80.3e-6,
    });
  });

  labTest('a clock model is read', async ({ lab }) => {
    const socket = lab.path('status.sock');
    copyFileSync(releasedFile('clock-model-1.json'), `${socket}.clock`);
    const { state, earliestNs, latestNs } = await jsonOf(lab, 'now', '--status_socket', socket);
    expect(state).toBe('locked');
    expect(BigInt(latestNs)).toBeGreaterThan(BigInt(earliestNs));
  });
});
