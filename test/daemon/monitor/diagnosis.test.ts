import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { diagnose } from '../../../daemon/monitor/diagnosis/diagnose.ts';
import { ALARM_CODES, NOTICE_CODES } from '../../../daemon/monitor/diagnosis/finding.ts';
import { History } from '../../../daemon/monitor/history.ts';
import type { NodeEvent } from '../../../protocol/snapshot.ts';
import { type Changes, ESTIMATE, NO_MASTER, QUEUED, viewWith } from './views.ts';

/** The codes found `seconds` after the start and the events; an alarm's ends in `!`. */
function codes(changes: Changes, seconds = 60, events: NodeEvent[] = []) {
  let nowSeconds = 0;
  const history = new History(() => nowSeconds);
  history.observe(viewWith());
  for (const event of events) history.onEvent(event);
  nowSeconds = seconds;
  const view = viewWith(changes);
  history.observe(view);
  return diagnose(view, history).map(({ code, alarm }) => (alarm ? `${code}!` : code));
}

const GRANDMASTER = { ...NO_MASTER, state: 'grandmaster', trust: 'relative' };
const CONFIGURED = { ...GRANDMASTER, trust: 'full', meantToLead: true };
const UNLOCKED = { state: 'unlocked', estimate: undefined };
const dropped = (reason: string, ageSeconds = 1) => ({ dropAgeSeconds: { [reason]: ageSeconds } });
const ages = (messages, sync = messages.Sync) => ({
  masterMessageAgeSeconds: messages,
  exchangeAgeSeconds: { sync, delay: messages.Delay_Resp ?? messages.Pdelay_Resp },
});
const PEER_DELAY = { delayMechanism: 'P2P', ...ages({ Announce: 1, Sync: 0.5, Pdelay_Resp: 0.5 }) };

test.each<[string, Changes]>([
  ['a locked client', {}],
  ['other domains beside ours', { port: { ...dropped('other_domain'), otherDomains: [4] } }],
  ['PTPv1 beside our master', { port: dropped('ptp_v1') }],
  ['a drop long ago', { port: dropped('unauthenticated', 100) }],
  ['a one-step master', { port: ages({ Announce: 1, Sync: 0.5, Delay_Resp: 0.5 }) }],
  ['a few lost answers', { port: ages({ Announce: 2.1, Sync: 0.1, Delay_Resp: 12 }) }],
  ['the pause at a leap second', { port: { ...ages({ Announce: 1, Sync: 40 }), ...dropped('stale_timestamp') } }],
  ['a grandmaster that was meant to be one', { node: CONFIGURED }],
])('nothing is wrong with %s', (_, changes) => {
  expect(codes(changes)).toEqual([]);
});

test.each<[string[], Changes]>([
  [['nothing_heard!', 'default_grandmaster!'], { node: GRANDMASTER }],
  [['nothing_heard!'], { node: NO_MASTER, settings: { clientOnly: true, priority1: 1 } }],
  [['nothing_heard!'], { node: NO_MASTER, port: { received: { Delay_Req: 5 } } }],
  [['default_grandmaster!'], { node: GRANDMASTER, port: { state: 'MASTER', received: { Delay_Req: 5 } } }],
  [
    ['default_grandmaster'],
    { node: { ...GRANDMASTER, trust: 'full' }, port: { state: 'MASTER', received: { Delay_Req: 5 } } },
  ],
  [['grandmaster_in_holdover'], { node: { ...CONFIGURED, estimate: ESTIMATE, holdoverExpired: true } }],
  [['stand_in_grandmaster!'], { node: { standIn: true, trust: 'relative' } }],
  [['independent_timescale'], { node: { standIn: true, trust: 'bounded' } }],
  [['independent_timescale!'], { node: NO_MASTER, port: dropped('independent_timescale') }],
  [['utc_offset_ignored'], { node: { ignoredUtcOffset: 0 } }],
  [['converging'], { node: NO_MASTER, port: { ...dropped('other_domain'), received: { Announce: 1 } } }],
  [['converging'], { node: NO_MASTER, port: { received: { Sync: 5 } } }],
  [['other_domains!'], { node: NO_MASTER, port: { dropAgeSeconds: { ptp_v1: 1, malformed: 1, other_domain: 1 } } }],
  [['too_many_steps!'], { node: NO_MASTER, port: dropped('too_many_steps') }],
  [['other_transport_specific!'], { node: NO_MASTER, port: dropped('other_transport_specific') }],
  [['unreadable_messages!'], { node: NO_MASTER, port: dropped('unknown_version') }],
  [['authentication_failed'], { port: dropped('replayed') }],
  [['nothing_heard!', 'delay_mechanism_mismatch'], { node: NO_MASTER, port: dropped('other_delay_mechanism') }],
  [['delay_mechanism_mismatch!'], { node: UNLOCKED, port: dropped('other_delay_mechanism') }],
  [['nothing_heard!'], { node: NO_MASTER, settings: { free_running: true } }],
  [['several_peers'], { port: dropped('several_peers') }],
  [['no_sync!'], { node: UNLOCKED, port: ages({ Announce: 1 }) }],
  [['no_follow_up!'], { node: { ...UNLOCKED, sampleAgeSeconds: undefined }, port: ages({ Announce: 1, Sync: 1 }, 60) }],
  [['no_delay_response!'], { port: ages({ Announce: 2.1, Sync: 0.1, Delay_Resp: 40 }) }],
  [
    ['converging'],
    { node: UNLOCKED, port: { ...ages({ Announce: 1, Sync: 15, Delay_Resp: 9 }), syncIntervalSeconds: 16 } },
  ],
  [['holdover!'], { node: { state: 'holdover' }, port: ages({ Announce: 20, Sync: 20, Delay_Resp: 21 }) }],
  [['upstream_not_locked'], { node: { ...NO_MASTER, awaitingUpstream: true }, port: { received: { Announce: 5 } } }],
  [['passive'], { node: { ...NO_MASTER, meantToLead: true }, port: { state: 'PASSIVE' } }],
  [['stand_in_grandmaster'], { node: { standIn: true } }],
  [['grandmaster_in_holdover'], { node: { grandmasterInHoldover: true } }],
  [['clock_interference!'], { clock: { interference: { kind: 'steered', ageSeconds: 3 } } }],
  [[], { clock: { interference: { kind: 'stepped', ageSeconds: 3600 } } }],
  [['frequency_limit!'], { settings: { max_frequency: 10_000 } }],
  [['slewing'], { node: { estimate: { ...ESTIMATE, offsetSeconds: -2 } } }],
  [['congested'], { delays: { down: QUEUED } }],
  [['congested'], { delays: { up: QUEUED } }],
  [['coasting'], { delays: { down: QUEUED, up: QUEUED } }],
  [['congested'], { delays: { up: QUEUED }, port: PEER_DELAY }],
  [['coasting'], { delays: { down: QUEUED }, port: PEER_DELAY }],
  [['congested', 'converging'], { delays: { up: QUEUED }, node: UNLOCKED }],
  [['user_space_stamps'], { transport: { transmitStamps: 'user' } }],
  [['overload'], { transport: { dropped: { overload: 1000 } } }],
])('finds %j', (expected, changes) => {
  expect(codes(changes)).toEqual(expected);
});

test.each([
  ['unauthenticated', 'authentication_failed!', ['authentication_failed']],
  ['unicast_not_offered', 'unicast_not_offered!', ['unicast_not_offered']],
  ['ptp_v1', 'ptp_v1!', []],
])('a server that drops packets as %s is in alarm only while it has no client', (reason, alarm, otherwise) => {
  const serving = (clients) => codes({ node: CONFIGURED, port: { state: 'MASTER', clients, ...dropped(reason) } });
  expect([serving([]), serving([{ isPresent: true, expectedAs: [] }])]).toEqual([[alarm], otherwise]);
});

test('a server without clients is not in alarm beside a domain that serves its own', () => {
  const sighting = (type) => ({ transport: 'UDPv4', from: type, type, domainNumber: 3, ageSeconds: 1 });
  const beside = (...types) =>
    codes({ node: CONFIGURED, port: { state: 'MASTER' }, transport: { sightings: types.map(sighting) } });
  expect([beside('Announce'), beside('Announce', 'Delay_Resp')]).toEqual([['other_domains!'], []]);
});

test('silence is no alarm until an Announce is overdue', () => {
  expect(codes({ node: NO_MASTER }, 5)).toEqual(['nothing_heard']);
  expect(codes({ node: NO_MASTER }, 7)).toEqual(['nothing_heard!']);
});

test('a failover is no alarm', () => {
  expect(codes({ node: { state: 'holdover' } }, 2)).toEqual(['converging']);
});

test('a step of 37 s is mentioned for a while, and another step is not', () => {
  const step = (stepNs: bigint): NodeEvent[] => [{ kind: 'step', atSeconds: 0, stepNs }];
  expect(codes({}, 60, step(-37_200_000_000n))).toEqual(['utc_offset']);
  expect(codes({}, 3600, step(-37_200_000_000n))).toEqual([]);
  expect(codes({}, 60, step(30_000_000_000n))).toEqual([]);
});

test('the troubleshooting page lists exactly the codes that exist', () => {
  const page = readFileSync(new URL('../../../docs/troubleshooting.md', import.meta.url), 'utf8');
  const listed = [...page.matchAll(/^\| `(\w+)` \|/gm)].map(([, code]) => code);
  expect(listed.sort()).toEqual([...ALARM_CODES, ...NOTICE_CODES].sort());
});
