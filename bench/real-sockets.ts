// The true error of `kalman` beside `pi` on real sockets: `real-sockets.ts [SETTLE_SECONDS] [PHASE_SECONDS]`.
// Each has a master and a veth pair of its own, in one run.
import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { type Host, type Lab, withLab } from '../test/support/namespaces.ts';
import { FAST_RATES, type Kptpd, STARTING_WRONG, startKptpd } from '../test/support/processes.ts';
import { needs, printTable } from './load/harness.ts';

const SERVOS = ['kalman', 'pi'];
/** `pi` needs this long to settle. */
const SETTLE_SECONDS = Number(process.argv[2] ?? 90);
const PHASE_SECONDS = Number(process.argv[3] ?? 40);
const SAMPLES_PER_SECOND = 2;
const DISTURB = fileURLToPath(new URL('accuracy/disturb.js', import.meta.url));

interface Contender {
  readonly servo: string;
  readonly hosts: readonly [Host, Host];
  readonly client: Kptpd;
}

function start(lab: Lab, servo: string): Contender {
  const hosts = lab.pair();
  startKptpd(hosts[0], { options: { ...FAST_RATES, serverOnly: 1 } });
  const options = { ...FAST_RATES, ...STARTING_WRONG, clientOnly: 1, clock_servo: servo };
  return { servo, hosts, client: startKptpd(hosts[1], { options }) };
}

function startLoad(lab: Lab, contenders: readonly Contender[]): void {
  const disturb = [process.execPath, DISTURB, String(PHASE_SECONDS)];
  for (let core = 0; core < availableParallelism(); core++) lab.localhost.start(disturb);
  // Both ways: traffic warms the caches of its own direction, and no servo can see the asymmetry that this makes.
  for (const { hosts } of contenders) {
    hosts[0].start([...disturb, hosts[1].addresses().ipv4]);
    hosts[1].start([...disturb, hosts[0].addresses().ipv4]);
  }
}

/** The masters serve the host's clock, so a client's offset from the host is its true error. */
async function measure(phase: string, contenders: readonly Contender[]): Promise<string[][]> {
  const errors = contenders.map((): number[] => []);
  for (const endMs = performance.now() + PHASE_SECONDS * 1000; performance.now() < endMs; ) {
    await sleep(1000 / SAMPLES_PER_SECOND);
    for (const [index, { client }] of contenders.entries())
      errors[index]?.push((await client.status()).hostOffsetSeconds);
  }
  return contenders.map(({ servo }, index) => [phase, servo, ...summarize(errors[index] ?? [])]);
}

function summarize(errorsSeconds: readonly number[]): string[] {
  const meanOf = (values: readonly number[]): number => values.reduce((sum, value) => sum + value, 0) / values.length;
  const mean = meanOf(errorsSeconds);
  const meanSquare = meanOf(errorsSeconds.map((error) => error ** 2));
  const figures = [
    Math.sqrt(meanSquare),
    Math.max(...errorsSeconds.map(Math.abs)),
    mean,
    Math.sqrt(meanSquare - mean ** 2),
  ];
  return figures.map((seconds) => (seconds * 1e6).toFixed(3));
}

needs();
await withLab(async (lab) => {
  const contenders = SERVOS.map((servo) => start(lab, servo));
  await Promise.all(contenders.map(({ client }) => client.untilState('locked', 120)));
  await sleep(SETTLE_SECONDS * 1000);
  const idle = await measure('idle', contenders);
  startLoad(lab, contenders);
  const loaded = await measure('CPU and network load', contenders);
  printTable('True error in µs over veth, at 8 Sync/s', [
    ['machine', 'servo', 'RMS', 'largest', 'mean', 'deviation'],
    ...idle,
    ...loaded,
  ]);
});
