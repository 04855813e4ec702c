// The highest rate of Delay_Req that a master answers with under 0.1% loss, with one core to itself.
import { type Lab, withLab } from '../test/support/namespaces.ts';
import { FAST_RATES } from '../test/support/processes.ts';
import { CONTENDERS, type Contender, cpuSeconds, needs, pin, printTable, Worker } from './load/harness.ts';
import type { Outcome, Trial } from './load/requester.ts';

const TRIAL_SECONDS = 2;
const BUNDLE = 8;
const MOST_LOSS = 0.001;
const BISECTIONS = 6;
/** A loss may come from other load on the machine, so a rate fails only if it fails this often. */
const TRIES = 2;

async function measure(lab: Lab, contender: Contender): Promise<(string | number)[]> {
  const [masterHost, clientHost] = lab.pair();
  // Next to no Syncs, because ptp4l's port fails when a full buffer costs it a transmit timestamp.
  const master = contender.start(masterHost, { options: { ...FAST_RATES, logSyncInterval: 10 } });
  const requester = new Worker<Trial, Outcome>(clientHost, 'requester.ts', 'eth0');
  const offer = (perSecond: number, seconds = TRIAL_SECONDS) => requester.ask({ perSecond, seconds, bundle: BUNDLE });
  await master.until('an answer', async () => (await offer(100, 0.5)).answered > 0);
  pin(master, 'first');
  pin(requester.child, 'last');
  // Warms up the optimising compiler.
  await offer(50_000);

  const saturated = await offer(Number.MAX_SAFE_INTEGER);
  const saturatedPerSecond = saturated.answered / TRIAL_SECONDS;
  let best = { perSecond: 0, cpuSecondsEach: Number.NaN };
  async function passes(perSecond: number): Promise<boolean> {
    for (let attempt = 0; attempt < TRIES; attempt++) {
      const cpuBefore = cpuSeconds(master);
      const { sent, answered } = await offer(perSecond);
      if (answered < sent * (1 - MOST_LOSS)) continue;
      const result = {
        perSecond: answered / TRIAL_SECONDS,
        cpuSecondsEach: (cpuSeconds(master) - cpuBefore) / answered,
      };
      if (result.perSecond > best.perSecond) best = result;
      return true;
    }
    return false;
  }
  for (let step = 0, [low, high] = [0, 1.6 * saturatedPerSecond]; step < BISECTIONS; step++) {
    const middle = (low + high) / 2;
    if (await passes(middle)) low = middle;
    else high = middle;
  }
  const rates = [best.perSecond, saturatedPerSecond, saturated.sent / TRIAL_SECONDS].map(Math.round);
  return [contender.name, ...rates, (best.cpuSecondsEach * 1e6).toFixed(1)];
}

needs('ptp4l', 'taskset');
const rows = [];
for (const contender of CONTENDERS) rows.push(await withLab((lab) => measure(lab, contender)));
printTable('Delay_Req a second, by multicast over UDPv4', [
  ['master', 'under 0.1% loss', 'answered at saturation', 'offered at saturation', 'CPU µs each'],
  ...rows,
]);
