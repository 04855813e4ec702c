// A boundary clock under a flood of Delay_Req, on the port that serves and on the port that follows.

import { setTimeout as sleep } from 'node:timers/promises';
import { readStatus } from '../cli/status-client.ts';
import { type Lab, withLab } from '../test/support/namespaces.ts';
import { Kptpd, outputOf } from '../test/support/processes.ts';
import { type Boundary, readMetrics, SYNCS_PER_SECOND, startBoundary } from './load/boundary.ts';
import { CONTENDERS, type Contender, needs, pin, printTable, Worker } from './load/harness.ts';
import type { Outcome, Trial } from './load/requester.ts';

const SECONDS = 10;
/** As much as the generator can send. */
const FLOOD = { perSecond: Number.MAX_SAFE_INTEGER, seconds: SECONDS, bundle: 43 };
const POLL_EVERY_MS = 500;

interface Poll {
  /** Syncs that have come from upstream. */
  readonly syncs: number;
  readonly isLocked?: boolean;
  readonly errorSeconds?: number;
}

/** Asks as an operator would. Rejects, or gives NaN, if no answer comes. */
async function poll({ daemon, host }: Boundary): Promise<Poll> {
  if (daemon instanceof Kptpd) {
    const [{ ports, state, hostOffsetSeconds }] = await Promise.all([
      readStatus(daemon.statusSocket),
      readMetrics(host),
    ]);
    return { syncs: ports[0].received.Sync, isLocked: state === 'locked', errorSeconds: hostOffsetSeconds };
  }
  const pmc = ['pmc', '-u', '-b', '0', '-s', daemon.udsAddress, '-i', host.lab.path('pmc'), 'GET PORT_STATS_NP'];
  return { syncs: Number(/rx_Sync +(\d+)/.exec(await outputOf(host, pmc))?.[1]) };
}

const percent = (share: number): string => `${Math.round(100 * share)}%`;

async function measure(lab: Lab, contender: Contender, side: 'serving' | 'following'): Promise<(string | number)[]> {
  const boundary = await startBoundary(lab, contender);
  // The answers to the flood would overload this client, so the generator counts Follow_Up messages instead.
  await boundary.client.stop();
  const [source, device, target] =
    side === 'serving' ? [boundary.below, 'eth0', 'eth1'] : [boundary.above, 'eth1', 'eth0'];
  const requester = new Worker<Trial, Outcome>(source, 'requester.ts', device);
  const to = boundary.host.addresses(target).ipv4;
  await requester.ask({ perSecond: 20_000, seconds: 2, bundle: 8, to });
  pin(boundary.daemon, 'first');
  pin(requester.child, 'last');

  const [before, startMs] = [await poll(boundary), performance.now()];
  const flood = requester.ask({ ...FLOOD, to });
  const polls = [];
  while (performance.now() < startMs + 1000 * SECONDS) {
    polls.push(poll(boundary).catch((): Poll => ({ syncs: Number.NaN })));
    await sleep(POLL_EVERY_MS);
  }
  const { sent, answered, followUps } = await flood;
  const after = await poll(boundary);
  const syncsDue = (SYNCS_PER_SECOND * (performance.now() - startMs)) / 1000;

  const answers = (await Promise.all(polls)).filter(({ syncs }) => syncs >= 0);
  const worstErrorSeconds = Math.max(...answers.map(({ errorSeconds = 0 }) => Math.abs(errorSeconds)));
  const lock = answers.every(({ isLocked }) => isLocked)
    ? `kept, within ${(1e6 * worstErrorSeconds).toFixed(1)} µs`
    : 'lost';
  return [
    contender.name,
    side,
    Math.round(sent / SECONDS),
    Math.round(answered / SECONDS),
    percent((after.syncs - before.syncs) / syncsDue),
    side === 'serving' ? percent(followUps / (SYNCS_PER_SECOND * SECONDS)) : '-',
    `${answers.length} of ${polls.length}`,
    boundary.daemon instanceof Kptpd ? lock : '-',
  ];
}

needs('ptp4l', 'pmc', 'curl', 'taskset');
const rows = [];
for (const side of ['serving', 'following'] as const) {
  for (const contender of CONTENDERS) rows.push(await withLab((lab) => measure(lab, contender, side)));
}
printTable(`A boundary clock at ${SYNCS_PER_SECOND} Sync/s, flooded for ${SECONDS} s`, [
  ['daemon', 'flooded port', 'offered/s', 'answered/s', 'Sync heard', 'Follow_Up sent', 'status answers', 'lock'],
  ...rows,
]);
