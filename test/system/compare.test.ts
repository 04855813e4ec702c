import { expect } from 'vitest';
import type { Comparison } from '../../analysis/compare/compare.ts';
import { labTest } from '../support/lab-test.ts';
import { FAST_RATES, KPTPD, outputOf, startKptpd } from '../support/processes.ts';
import { describeRequiring } from '../support/requirements.ts';

describeRequiring('kptpd compare', ['addon', 'namespaces'], () => {
  labTest('finds the client that a wrong delayAsymmetry has put 50 µs off', async ({ lab }) => {
    const [master, ...hosts] = [lab.host(), lab.host(), lab.host(), lab.host()];
    lab.bridge([master, ...hosts]);
    startKptpd(master, { options: { ...FAST_RATES, serverOnly: 1, priority1: 1 } });
    const options = { ...FAST_RATES, clientOnly: 1, virtual_offset: 0.25, metrics_address: '0.0.0.0:9319' };
    const clients = hosts.map((host, index) =>
      startKptpd(host, { options: { ...options, virtual_skew: 20 * index, delayAsymmetry: index === 1 ? 50_000 : 0 } }),
    );
    const addresses = hosts.map((host) => host.addresses().ipv4);
    const command = [...KPTPD, 'compare', ...addresses];
    await Promise.all(clients.map((client) => client.untilState('locked', 60)));

    const { outliers } = await clients[0].until('enough Syncs', async () => {
      const comparison: Comparison = JSON.parse(await outputOf(master, [...command, '--json']));
      return comparison.pairs.every((pair) => pair.broadcasts > 64 && pair.uncertaintySeconds < 2e-6) && comparison;
    });
    expect(outliers.map(({ host }) => host)).toEqual([addresses[1]]);
    expect(Math.abs((outliers[0]?.offsetSeconds ?? 0) - 50e-6)).toBeLessThan(10e-6);
    const text = await outputOf(master, command);
    expect(text).toMatch(new RegExp(`^${addresses[1]} is [\\d.]+ µs ahead of the others`, 'm'));
  });
});
