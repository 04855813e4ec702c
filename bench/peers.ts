// ptp4l and chrony on the shipped scenarios, in the clknetsim simulator: `peers.ts [SCENARIO...]`.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { median } from '../servo/median.ts';
import { OscillatorState } from '../simulator/host/oscillator.ts';
import type { LinkDirection } from '../simulator/link/delay-distribution.ts';
import { directionModelOf, drawDelaySeconds } from '../simulator/link/link-model.ts';
import { Random } from '../simulator/random.ts';
import { runScenario } from '../simulator/run-scenario.ts';
import type { Scenario } from '../simulator/scenario/scenario.ts';
import { SHIPPED_SCENARIOS } from '../simulator/scenario/shipped.ts';
import { needs, printTable } from './load/harness.ts';

interface Peer {
  readonly program: 'ptp4l' | 'chronyd';
  readonly options: string;
}

const PEERS: readonly Peer[] = [
  { program: 'ptp4l', options: '' },
  { program: 'ptp4l', options: 'tsproc_mode raw_weight' },
  { program: 'ptp4l', options: 'clock_servo linreg\ntsproc_mode raw_weight' },
  { program: 'chronyd', options: '' },
  { program: 'chronyd', options: 'maxdelayquant 0.2' },
  { program: 'chronyd', options: 'maxdelaydevratio 2' },
];
const SEEDS = [1, 2, 3];
/** clknetsim takes one delay from a file for each packet. A PTP master also sends Follow_Up, Delay_Resp and Announce. */
const PTP_DOWN_PACKETS_PER_SECOND = 3.5;
/** clknetsim drops a packet whose delay is negative. */
const LOST = -1;

const folder = process.env.CLKNETSIM_PATH;
if (!(folder && existsSync(join(folder, 'clknetsim.so')))) {
  console.log('Skipped: set CLKNETSIM_PATH to the folder of a built clknetsim (github.com/mlichvar/clknetsim).');
  process.exit(0);
}
needs('ptp4l', 'chronyd');

function networkOf(scenario: Scenario, { program }: Peer, seed: number, work: string): string {
  const random = Random.fromSeed(seed);
  let files = 0;
  const fileOf = (perSecond: number, valueAt: (atSeconds: number) => number): string => {
    const path = join(work, `values${files++}`);
    const length = Math.ceil(1.2 * scenario.durationSeconds * perSecond);
    writeFileSync(path, Array.from({ length }, (_, index) => `${valueAt(index / perSecond)}\n`).join(''));
    return `(file "${path}")`;
  };
  return Array.from({ length: scenario.hops }, (_, index) => {
    const [master, node, traceStart] = [index + 1, index + 2, random.uniform()];
    const oscillator = new OscillatorState(scenario.oscillator, scenario.initialSkew, random);
    const skewAt = (atSeconds: number): number => {
      oscillator.advance(atSeconds);
      return oscillator.skew;
    };
    const delays = (direction: LinkDirection, perSecond: number): string => {
      const model = directionModelOf(scenario.link, direction);
      return fileOf(
        perSecond,
        (atSeconds) => drawDelaySeconds(model, { direction, atSeconds, random, traceStart }) ?? LOST,
      );
    };
    return [
      `node${node}_offset = ${scenario.initialOffsetSeconds}`,
      `node${node}_freq = ${fileOf(1, skewAt)}`,
      `node${master}_delay${node} = ${delays('down', program === 'ptp4l' ? PTP_DOWN_PACKETS_PER_SECOND : 1)}`,
      `node${node}_delay${master} = ${delays('up', 1)}\n`,
    ].join('\n');
  }).join('');
}

/** The shell command that starts one node. The first is the grandmaster. */
function startOf({ program, options }: Peer, node: number, nodes: number): string {
  if (program === 'chronyd') {
    const server = `server 192.168.123.${node - 1} minpoll 0 maxpoll 0 xleave ${options}\nmakestep 0.001 3`;
    return `start_client ${node} chronyd 'user root\n${node === 1 ? 'local stratum 1' : server}'`;
  }
  const ports = [node - 2, node - 1].filter((link) => link >= 0 && link < nodes - 1).map((link) => `-i eth${link}`);
  const file = `time_stamping software\nuds_address /clknetsim/unix/ptp4l\n${node === 1 ? 'priority1 1' : options}`;
  return `start_client ${node} ptp4l '${file}' '' '${ports.join(' ')}'`;
}

function rmsSeconds(scenario: Scenario, peer: Peer, seed: number): number {
  const work = mkdtempSync(join(tmpdir(), 'kptpd-peers-'));
  const nodes = scenario.hops + 1;
  try {
    writeFileSync(join(work, 'conf'), networkOf(scenario, peer, seed, work));
    const script = [
      '. "$CLKNETSIM_PATH/clknetsim.bash"',
      ...Array.from({ length: nodes }, (_, index) => startOf(peer, index + 1, nodes)),
      `start_server ${nodes} -n ${nodes + 1} -o "$CLKNETSIM_TMPDIR/offsets" -l ${scenario.durationSeconds}`,
    ];
    const env = {
      ...process.env,
      CLKNETSIM_TMPDIR: work,
      CLKNETSIM_RANDOM_SEED: `${seed}`,
      CLKNETSIM_UNIX_SUBNET: `${nodes + 1}`,
    };
    execFileSync('unshare', ['-n', 'setpriv', '--bounding-set', '-sys_time', 'bash', '-c', script.join('\n')], { env });
    const rows = readFileSync(join(work, 'offsets'), 'utf8').trim().split('\n').slice(scenario.settleSeconds);
    const errorsSeconds = rows.map((row) => Number(row.trim().split(/\s+/).at(-1)));
    return Math.sqrt(errorsSeconds.reduce((sum, seconds) => sum + seconds ** 2, 0) / rows.length);
  } finally {
    rmSync(work, { recursive: true });
  }
}

const microseconds = (ofSeed: (seed: number) => number): number =>
  Number((1e6 * median(SEEDS.map(ofSeed))).toPrecision(3));
const named = process.argv.slice(2);
printTable('True RMS error in µs at the last hop, median of three seeds', [
  ['scenario', 'kptpd', 'ptp4l, default', 'best peer', 'with'],
  ...Object.entries(SHIPPED_SCENARIOS)
    .filter(([name]) => named.length === 0 || named.includes(name))
    .map(([name, scenario]) => {
      const errors = PEERS.map((peer) => microseconds((seed) => rmsSeconds(scenario, peer, seed)));
      const { program, options } = PEERS[errors.indexOf(Math.min(...errors))] as Peer;
      const own = microseconds((seed) => runScenario(scenario, { seed }).hops.at(-1)?.rmsSeconds ?? Number.NaN);
      return [name, own, errors[0] ?? '', Math.min(...errors), `${program} ${options.replace('\n', ', ')}`];
    }),
]);
