import { expect } from 'vitest';
import { labTest } from '../support/lab-test.ts';
import { KPTPD, outputOf } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';

describeRequiring('kptpd doctor', ['addon', 'namespaces', 'ethtool'], () => {
  labTest('reads the device under a bridge, and names a bridge that has none', async ({ lab }) => {
    const [host] = lab.pair();
    host.ip('link add br0 type bridge', 'link set eth0 master br0', 'link add empty type bridge');
    const { checks } = JSON.parse(await outputOf(host, [...KPTPD, 'doctor', '-i', 'br0', '-iempty', '--json']));
    expect(checks.filter(({ check }) => check === 'transmit_timestamps')).toMatchObject([
      { interface: 'eth0', verdict: 'ok' },
      { interface: 'empty', verdict: 'costly' },
    ]);
    expect(() => host.run(...KPTPD, 'doctor', '-i', 'eth9')).toThrow(/no interface "eth9". This host has lo, .*eth0/);
  });
});
