import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { labTest } from '../support/lab-test.ts';
import { FAST_RATES, outputOf, startKptpd } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';

describeRequiring('the clock of a real daemon', ['namespaces', 'addon'], () => {
  labTest('without CAP_SYS_TIME a client names the remedy, and a server runs', async ({ lab }) => {
    const [first, second] = lab.pair();
    const client = startKptpd(first, { options: { clock: 'system' } });
    const server = startKptpd(second, { options: { ...FAST_RATES, clock: 'system', serverOnly: 1 } });
    expect(await client.exited).toBe(1);
    expect(client.output).toMatch(/^kptpd: .*CAP_SYS_TIME.*--clock virtual/ms);
    await server.untilState('grandmaster');
  });

  labTest('a restart runs on the saved frequency before it hears any master', async ({ lab }) => {
    const [first, second] = lab.pair();
    const master = startKptpd(first, { options: { ...FAST_RATES, serverOnly: 1 } });
    const options = { ...FAST_RATES, clientOnly: 1, virtual_skew: 80, state_dir: lab.path('state') };
    const client = startKptpd(second, { options });
    // Just after the lock the skew is still several ppm unsure, and may pass through the right value by chance.
    await client.untilStatus(
      'its skew',
      ({ state, skew, skewUncertainty }) =>
        state === 'locked' && skewUncertainty < 0.3e-6 && Math.abs(skew - 80e-6) < 1e-6,
    );
    const file = join(options.state_dir, 'virtual-clock.json');
    await client.until('a first save', () => existsSync(file));
    await client.stop();
    await master.stop();
    const saved = JSON.parse(readFileSync(file, 'utf8'));
    expect(Math.abs(saved.skewPpm - 80)).toBeLessThan(5);

    const { frequency } = await startKptpd(second, { options }).untilState('unlocked');
    expect(frequency * 1e6).toBeCloseTo(-saved.skewPpm, 3);
  });
});

describeRequiring('feeding chrony', ['namespaces', 'addon', 'chronyd'], () => {
  const KINDS = {
    SOCK: (folder) => ({ parameter: `${folder}/feed.sock`, options: { chrony_socket: `${folder}/feed.sock` } }),
    SHM: () => ({ parameter: 3, options: { clock_servo: 'ntpshm', ntpshm_segment: 3 } }),
  };

  labTest.for(Object.keys(KINDS))(
    "chronyd -x learns the grandmaster's offset and rate by %s",
    async (kind, { lab }) => {
      const [first, second] = lab.pair();
      const folder = lab.path('chrony');
      mkdirSync(folder, { mode: 0o700 });
      const [commands, file] = ['commands.sock', 'chrony.conf'].map((name) => join(folder, name));
      const { parameter, options } = KINDS[kind](folder);
      const master = startKptpd(first, {
        options: { ...FAST_RATES, serverOnly: 1, virtual_offset: 0.3, virtual_skew: 20 },
      });
      const client = startKptpd(second, { options: { ...FAST_RATES, clientOnly: 1, clock: 'system', ...options } });
      await client.untilOutput(/cannot feed chronyd.*start chronyd/);

      const reference = `refclock ${kind} ${parameter} refid PTP poll 0`;
      writeFileSync(file, `${reference}\nbindcmdaddress ${commands}\npidfile ${folder}/pid\nport 0\ncmdport 0\n`);
      const besideClient = ['nsenter', '--ipc', '--target', `${client.process.pid}`];
      const chronyd = second.start([...besideClient, 'chronyd', '-x', '-d', '-u', 'root', '-f', file]);
      await chronyd.until("the grandmaster's time", async () => {
        const tracking = (await outputOf(second, ['chronyc', '-h', commands, '-c', '-n', 'tracking'])).split(',');
        const [source, behindSeconds, ppm] = [tracking[1], Number(tracking[4]), Number(tracking[7])];
        const { hostOffsetSeconds } = await master.status();
        return source === 'PTP' && Math.abs(behindSeconds - hostOffsetSeconds) < 1e-4 && Math.abs(ppm + 20) < 1;
      });

      await chronyd.stop();
      await client.untilOutput(/ feeding chronyd at.*cannot feed chronyd.*start chronyd/s);
    },
  );
});
