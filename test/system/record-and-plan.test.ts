import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { labTest } from '../support/lab-test.ts';
import { FAST_RATES, KPTPD, outputOf, startKptpd } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';

describeRequiring('a running daemon', ['addon', 'setpriv', 'namespaces'], () => {
  labTest('records what replay reads, and learns what plan needs', async ({ lab }) => {
    const [masterHost, host] = lab.pair();
    const record = lab.path('recording.jsonl');
    const rates = { ...FAST_RATES, logSyncInterval: -4, logMinDelayReqInterval: -4 };
    startKptpd(masterHost, { options: { ...rates, priority1: 1 } });
    const client = startKptpd(host, { options: { ...rates, record, virtual_offset: 0.25, virtual_skew: 50 } });
    await client.untilState('locked');
    await client.until('a few hundred lines', () => readFileSync(record, 'utf8').split('\n').length > 400);

    const plan = [...KPTPD, 'plan', '--status_socket', client.statusSocket, '--target', '1e-3', '--json'];
    const { hops, worstCaseSync } = JSON.parse(await client.until('a plan', () => outputOf(host, plan)));
    expect(hops[0].rmsSeconds).toBeLessThan(100e-6);
    expect(worstCaseSync.drift).toBeCloseTo(50e-6, 5);

    await client.stop();
    const [{ estimators }] = JSON.parse(await outputOf(host, [...KPTPD, 'replay', record, '--json'])).comparisons;
    expect(estimators.map(({ name }) => name)).toEqual(['Kalman', 'PI', 'PID', 'PII', 'interpolation']);
    for (const { medianSeconds } of estimators) expect(medianSeconds).toBeLessThan(100e-6);
  });
});
