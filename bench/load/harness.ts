// What the load benchmarks share: the two programs that they compare, and how a process is measured.
import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import type { Child } from '../../test/support/child.ts';
import { missing, type Requirement } from '../../test/support/machine.ts';
import type { Host } from '../../test/support/namespaces.ts';
import { type Kptpd, type Launch, type Ptp4l, startKptpd, startPtp4l } from '../../test/support/processes.ts';
import { formatTable } from '../../text/format.ts';

export interface Contender {
  readonly name: string;
  start(host: Host, launch: Launch): Kptpd | Ptp4l;
}

export const CONTENDERS: readonly Contender[] = [
  { name: 'ptp4l', start: startPtp4l },
  { name: 'kptpd', start: startKptpd },
];

/** Ends the benchmark, saying why, on a machine that cannot run it. */
export function needs(...requirements: Requirement[]): void {
  const lack = missing('addon', 'namespaces', ...requirements);
  if (lack === undefined) return;
  console.log(`Skipped: this benchmark needs ${lack}.`);
  process.exit(0);
}

/** A positional argument of the benchmark, counted from 0. Ends the benchmark, saying why, if it is out of range. */
export function wholeArgument(index: number, name: string, fallback: number, most = 1_000_000): number {
  const text = process.argv[2 + index];
  const value = Number(text ?? fallback);
  if (Number.isInteger(value) && value >= 1 && value <= most) return value;
  console.error(`${name} must be a whole number from 1 to ${most}, not "${text}".`);
  process.exit(1);
}

export function printTable(title: string, rows: readonly (readonly (string | number)[])[]): void {
  console.log(`${title}\n${formatTable(rows.map((row) => row.map(String))).join('\n')}\n`);
}

/** Of all its threads, in user space and in the kernel. */
export function cpuSeconds({ pid }: Child): number {
  const runNs = (thread: string): number =>
    Number.parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'utf8'), 10);
  return readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => sum + runNs(thread), 0) / 1e9;
}

/** Starts measuring. The function that it returns gives the percentage of one core that was used since. */
export function cpuMeter(child: Child): () => number {
  const [startSeconds, startMs] = [cpuSeconds(child), performance.now()];
  return () => (100 * (cpuSeconds(child) - startSeconds)) / ((performance.now() - startMs) / 1000);
}

/** `VmRSS` is what is resident now, and `VmHWM` the most that ever was. */
export function memoryMiB({ pid }: Child, field: 'VmRSS' | 'VmHWM' | 'RssAnon'): number {
  return Number(new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) / 1024;
}

/** Keeps every thread of a process on the first core or on the last, so that load and daemon do not compete. */
export function pin({ pid }: Child, core: 'first' | 'last'): void {
  const index = core === 'first' ? 0 : availableParallelism() - 1;
  execFileSync('taskset', ['--all-tasks', '--pid', '--cpu-list', String(index), String(pid)]);
}

/** A script from this folder, running on a host. It answers each line of JSON with one. */
export class Worker<Request, Answer> {
  readonly child: Child;

  constructor(host: Host, script: string, ...args: string[]) {
    this.child = host.start([
      process.execPath,
      ...process.execArgv,
      fileURLToPath(new URL(script, import.meta.url)),
      ...args,
    ]);
  }

  async ask(request: Request, timeoutSeconds = 60): Promise<Answer> {
    this.child.output = '';
    this.child.process.stdin?.write(`${JSON.stringify(request)}\n`);
    return JSON.parse((await this.child.untilOutput(/^\{.*\}$/m, timeoutSeconds))[0]);
  }
}
