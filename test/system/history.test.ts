import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { expect } from 'vitest';
import { labTest } from '../support/lab-test.ts';
import { FAST_RATES, KPTPD, startKptpd } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';

async function history(lab, state_dir, ...flags) {
  const child = lab.localhost.start([...KPTPD, 'history', '--state_dir', state_dir, ...flags.map(String)]);
  return { code: await child.exited, output: child.output };
}

describeRequiring('kptpd history', ['addon', 'setpriv', 'namespaces'], () => {
  labTest('answers for a running daemon across its step, and for a copy after kill -9', async ({ lab }) => {
    const [masterHost, host] = lab.pair();
    const startedAt = Date.now() / 1000;
    const master = startKptpd(masterHost, { options: { ...FAST_RATES, priority1: 1 } });
    const client = startKptpd(host, { options: { ...FAST_RATES, clientOnly: 1, virtual_offset: 3600 } });
    await client.untilState('locked');
    const lockedAt = Date.now() / 1000;
    const live = await history(lab, client.stateDir, '--from', lockedAt, '--to', 'now', '--max_error', 0.05);
    expect(live).toEqual({ code: 0, output: expect.stringMatching(/^Good: .*state locked/s) });

    const served = () => history(lab, master.stateDir, '--from', lockedAt);
    await master.until('its client on record', async () => /client .* on eth0 present/.test((await served()).output));

    await client.stop('SIGKILL');
    const [copy, report] = [lab.path('copy'), lab.path('history.html')];
    cpSync(client.stateDir, copy, { recursive: true });
    const whole = await history(lab, copy, '--from', startedAt, '--to', lockedAt, '--json');
    expect(whole.code).toBe(1);
    expect(JSON.parse(whole.output)).toMatchObject({
      verdict: 'bad',
      events: expect.arrayContaining([
        expect.objectContaining({ kind: 'step', stepSeconds: expect.closeTo(-3600, 1) }),
      ]),
    });
    const strict = await history(lab, copy, '--from', lockedAt, '--max_error', 1e-9, '--report', report);
    expect(strict).toEqual({ code: 1, output: expect.stringContaining('error bound above the limit') });
    expect(readFileSync(report, 'utf8')).toContain('Worst bound');
  });

  labTest('a full disk costs a warning, and the history is whole once there is room', async ({ lab }) => {
    const state_dir = lab.path('small');
    mkdirSync(state_dir);
    execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=16k', 'tmpfs', state_dir]);
    try {
      writeFileSync(`${state_dir}/filler`, Buffer.alloc(16_384));
      const daemon = startKptpd(lab.pair()[0], { options: { ...FAST_RATES, priority1: 1, state_dir } });
      await daemon.untilState('grandmaster');
      const from = Date.now() / 1000 + 0.1;
      await daemon.untilOutput(/cannot write the history.*no space left/);
      await daemon.untilStatus('health', ({ healthy }) => healthy && Date.now() / 1000 > from + 1);
      rmSync(`${state_dir}/filler`);
      expect(await daemon.stop()).toBe(0);
      expect(await history(lab, state_dir, '--from', from, '--to', from + 0.5)).toMatchObject({ code: 0 });
    } finally {
      execFileSync('umount', ['--lazy', state_dir]);
    }
  });
});
