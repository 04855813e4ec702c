import { labTest } from '../support/lab-test.ts';
import { FAST_RATES, type Kptpd, type Status, startKptpd } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';
import { until } from '../support/until.ts';

const NODES = 5;

/** Each node as its hops from the grandmaster and the first letters of its ports' states, if all share one time. */
function describeTree(statuses: readonly Status[]): string {
  const isSettled = statuses.every(({ state, stepsRemoved }) => state === 'locked' || stepsRemoved === 0);
  const grandmasters = new Set(statuses.map(({ grandmaster }) => grandmaster?.identity));
  const offsets = statuses.map(({ hostOffsetSeconds }) => hostOffsetSeconds);
  const isOneTime = isSettled && grandmasters.size === 1 && Math.max(...offsets) - Math.min(...offsets) < 200e-6;
  const nodes = statuses.map(({ stepsRemoved, ports }) => stepsRemoved + ports.map(({ state }) => state[0]).join(''));
  return `${isOneTime ? '' : 'unsettled: '}${nodes.join(' ')}`;
}

async function untilTree(daemons: readonly Kptpd[], wanted: string): Promise<Status[]> {
  let statuses: Status[] = [];
  await until(
    () => `the tree ${wanted}; it is ${describeTree(statuses)}\n${daemons.map(({ output }) => output).join('\n')}`,
    async () => {
      statuses = await Promise.all(daemons.map((daemon) => daemon.status()));
      return describeTree(statuses) === wanted;
    },
    45,
  );
  return statuses;
}

describeRequiring('a ring of boundary clocks', ['addon', 'namespaces'], () => {
  labTest('ends in one tree after a link is cut, is mended, and the grandmaster is killed', async ({ lab, expect }) => {
    const hosts = lab.chain(NODES);
    lab.link(hosts[NODES - 1], 'eth1', hosts[0], 'eth0');
    const daemons = hosts.map((host, index) => {
      const options = {
        ...FAST_RATES,
        priority1: index === 0 ? 1 : 128,
        virtual_offset: index / 10,
        virtual_skew: index * 10,
      };
      return startKptpd(host, { interfaces: ['eth0', 'eth1'], options });
    });
    // M is MASTER, S is SLAVE, P is PASSIVE and F is FAULTY.
    const whole = '0MM 1SM 2SM 2PS 1MS';
    const before = await untilTree(daemons, whole);

    hosts[0].ip('link set eth1 down');
    await untilTree(daemons, '0MF 4FS 3MS 2MS 1MS');
    hosts[0].ip('link set eth1 up');
    await untilTree(daemons, whole);
    await daemons[0].stop('SIGKILL');
    const after = await untilTree(daemons.slice(1), '0MM 1SM 2SM 3SM');

    expect(after.map(({ stepCount }) => stepCount)).toEqual(before.slice(1).map(({ stepCount }) => stepCount));
  });
});
