import { expect, test } from 'vitest';
import { planReload } from '../../../daemon/config/reload.ts';
import { load } from './support.ts';

test('what can change is taken, and the rest is named', () => {
  const running = load('[eth0]\n[eth1]');
  const changeable = '[global]\npriority1 5\nlogging_level 7\nlogSyncInterval -3\n';
  const wanted = load(`${changeable}domainNumber 3\nclock virtual\n[eth1]\nudp_ttl 9\n[eth0]`);
  expect(planReload(running, wanted)).toEqual({
    configuration: load(`${changeable}[eth0]\n[eth1]`),
    needRestart: ['domainNumber', 'clock', 'udp_ttl'],
  });
});

test('ports neither come nor go', () => {
  const running = load('[eth0]\nserverOnly 1');
  expect(planReload(running, load('[eth1]'))).toEqual({
    configuration: running,
    needRestart: ['removing port eth0', 'adding port eth1'],
  });
});

test('a port keeps its peers until it has the transport to reach the new ones', () => {
  const running = load('[eth0]\nunicast_peers 192.0.2.1');
  const wanted = load('[eth0]\nnetwork_transport UDPv6\nunicast_peers 2001:db8::1');
  expect(planReload(running, wanted)).toEqual({ configuration: running, needRestart: ['network_transport'] });
});

test('a daemon that started as a server only does not begin to steer the system clock', () => {
  const running = load('[eth0]\nserverOnly 1');
  expect(planReload(running, load('[eth0]'))).toEqual({ configuration: running, needRestart: ['serverOnly'] });
  const virtual = { clock: 'virtual' };
  expect(planReload(load('[eth0]\nserverOnly 1', virtual), load('[eth0]', virtual)).needRestart).toEqual([]);
});
