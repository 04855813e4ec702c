// Ordinary events in simulated time, during which the diagnosis must blame nothing but what is really amiss.
import { expect, test } from 'vitest';
import { chainOf, GRANDMASTER, restart } from '../../protocol/networks.ts';
import { monitored } from './simulated.ts';

const FAST_SYNC = { logSyncInterval: -2, logMinDelayReqInterval: -2 };
/** True for as long as the master is away. */
const OF_AN_ABSENT_MASTER = ['holdover!', 'nothing_heard!'];
const wrongAlarms = (codes) => codes.filter((code) => code.endsWith('!') && !OF_AN_ABSENT_MASTER.includes(code));

function lockedClient(port = {}, settings = {}) {
  const hop = { clientOnly: true, ...settings };
  const chain = chainOf(1, { hop, port });
  const client = monitored(chain.time, chain.hops[0], { portSettings: port, settings: hop });
  client.runFor(25);
  return { ...chain, client };
}

test.each([0, 1, 4])('a grandmaster that restarts within %i s is blamed for nothing else', (seconds) => {
  const { network, top, segments, client } = lockedClient(FAST_SYNC);
  // Just after an Announce, so that the client has not given it up when it is back.
  client.runFor(1.1, 0.1);
  top.stop();
  const codes = client.runFor(seconds);
  restart(network, top, { settings: GRANDMASTER }, [[segments[0], FAST_SYNC]]);
  expect(wrongAlarms([...codes, ...client.runFor(20, 0.05)])).toEqual([]);
  expect(client.status().healthy).toBe(true);
});

test.each([
  [{}, 20],
  [{}, 61],
  [{ logSyncInterval: -2 }, 40],
  [FAST_SYNC, 5],
])('a client with %j that is out of range for %i s is blamed for nothing else', (port, seconds) => {
  const { segments, client } = lockedClient(port);
  segments[0].intercept = () => [];
  const codes = client.runFor(seconds);
  segments[0].intercept = undefined;
  expect(wrongAlarms([...codes, ...client.runFor(20, 0.1)])).toEqual([]);
  expect(client.status().healthy).toBe(true);
});

test('a slew of 39 s is called that to its end', () => {
  const { top, client } = lockedClient({}, { max_frequency: 500_000 });
  top.jump(0.019);
  client.runFor(12);
  expect(client.runFor(24)).toEqual(['master_jumped', 'slewing']);
});

test('the slew of 39 s of offset is not taken for TAI as it passes 37 s', () => {
  const { top, client } = lockedClient();
  top.jump(39);
  client.runFor(12);
  expect(client.runFor(90, 1)).toEqual(['master_jumped', 'slewing']);
  expect(Math.abs(client.status().offsetSeconds)).toBeLessThan(36);
});
