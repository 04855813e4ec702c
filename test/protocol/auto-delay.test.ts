import { expect, test } from 'vitest';
import { encode } from '../../protocol/wire/encode.ts';
import { Network } from '../../simulator/network.ts';
import { messageOf } from './messages.ts';
import { eventsOf, GRANDMASTER, LAN, WRONG_CLOCK, worstErrorSeconds } from './networks.ts';

function pair(ofMaster, ofClient) {
  const network = new Network(1);
  const [top, client] = [{ settings: GRANDMASTER }, { clock: WRONG_CLOCK }].map((options) => network.addHost(options));
  const segment = network.connect([top, client], LAN, (host) => ({
    delay_mechanism: host === top ? ofMaster : ofClient,
  }));
  const request = encode(messageOf({ type: 'Pdelay_Req', timestampNs: 0n }));
  const stray = (host) => segment.send(request, 'stranger', host.node.snapshot().ports[0].name, true);
  return { time: network.time, top, client, stray };
}
const mechanismOf = (host) => host.node.snapshot().ports[0].delayMechanism;

test.each([
  ['client', 'E2E', 'Auto'],
  ['top', 'Auto', 'E2E'],
])('Auto on the %s falls back after stray peer delay requests, even if they go on', (name, ofMaster, ofClient) => {
  const hosts = pair(ofMaster, ofClient);
  for (let second = 0; second < 40; second++) {
    hosts.time.runFor(1);
    hosts.stray(hosts[name]);
  }
  expect([mechanismOf(hosts[name]), hosts.client.node.state]).toEqual(['E2E', 'locked']);
  expect(worstErrorSeconds([hosts.client])).toBeLessThan(10e-6);
});

test('a stray request does not disturb an exchange that works', () => {
  const { time, client, stray } = pair('E2E', 'Auto');
  time.runFor(30);
  const changes = eventsOf(client, 'state');
  stray(client);
  time.runFor(1);
  expect([mechanismOf(client), changes]).toEqual(['E2E', []]);
});

test('Auto stays with a neighbour that answers', () => {
  const { time, client } = pair('P2P', 'Auto');
  time.runFor(60);
  expect([mechanismOf(client), client.node.state]).toEqual(['P2P', 'locked']);
});
