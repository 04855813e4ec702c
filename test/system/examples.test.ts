// The shipped examples, in each of their states, against ptp4l clients with default priorities.
import { readFileSync } from 'node:fs';
import { PtpClock } from '../../client/index.ts';
import { labTest } from '../support/lab-test.ts';
import { FAST_RATES, KPTPD, outputOf, startKptpd, startPtp4l } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';

const example = (name) => readFileSync(new URL(`../../packaging/examples/${name}.conf`, import.meta.url), 'utf8');

/** One that may be master ranks itself higher than one that may not, so both kinds are tried. */
const startClients = (hosts, device) =>
  hosts.map((host, slaveOnly) => startPtp4l(host, { interfaces: [device], options: { ...FAST_RATES, slaveOnly } }));
const untilAllServed = (clients) => Promise.all(clients.map((client) => client.nextOffsetsSeconds(3)));

describeRequiring('the shipped example', ['addon', 'namespaces', 'ptp4l'], () => {
  labTest.concurrent(
    'of a boundary clock serves as a stand-in, locked, in holdover and after it',
    async ({ lab, expect }) => {
      // The clients come first, so that their identities win any tie.
      const [first, second, third, middle, top] = Array.from({ length: 5 }, () => lab.host());
      lab.bridge([first, second, third, middle], 'eth1');
      lab.link(top, 'eth0', middle, 'eth0');
      const clients = startClients([first, second], 'eth1');
      const file = example('client').replace('[eth0]', '[eth1]');
      const client = startKptpd(third, { interfaces: [], file, options: FAST_RATES });
      const options = { ...FAST_RATES, holdover_limit: 7 };
      const boundary = startKptpd(middle, { interfaces: [], file: example('boundary-clock'), options });
      const untilServing = async (state) => {
        await boundary.untilState(state);
        await untilAllServed(clients);
        expect((await boundary.status()).state).toBe(state);
      };

      await untilServing('grandmaster');
      const wait = (flags) =>
        outputOf(third, [...KPTPD, 'wait', '--status_socket', client.statusSocket, '--max_error', '0.005', ...flags]);
      expect(await wait(['--relative'])).toMatch(/^In agreement: within .* of 020000/);
      await expect(wait(['--timeout', '0.1'])).rejects.toThrow('locked to a stand-in');
      const clock = new PtpClock({ statusSocket: client.statusSocket });
      await client.until('a relative time', () => clock.relativeNow().uncertaintySeconds < 1e-3);
      expect(clock.now().state).toBe('unlocked');

      const grandmaster = startPtp4l(top, { options: { ...FAST_RATES, priority2: 100 } });
      await untilServing('locked');
      await grandmaster.stop();
      await untilServing('holdover');
      await untilServing('grandmaster');
    },
  );

  labTest.concurrent('of a grandmaster serves', async ({ lab }) => {
    const [first, second, top] = Array.from({ length: 3 }, () => lab.host());
    lab.bridge([first, second, top]);
    startKptpd(top, { interfaces: [], file: example('grandmaster'), options: FAST_RATES });
    await untilAllServed(startClients([first, second], 'eth0'));
  });
});
