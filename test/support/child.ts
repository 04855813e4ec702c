import { type ChildProcess, spawn } from 'node:child_process';
import { until } from './until.ts';

const KILL_AFTER_MS = 5000;

/** A process that a test started, with everything that it has printed. */
export class Child {
  /** Standard output and standard error, as they came. */
  output = '';
  /** Resolves to the exit code, or to null if a signal ended it. */
  readonly exited: Promise<number | null>;
  readonly process: ChildProcess;

  constructor([program = '', ...args]: readonly string[], env: NodeJS.ProcessEnv = {}) {
    this.process = spawn(program, args, { env: { ...process.env, ...env } });
    for (const stream of [this.process.stdout, this.process.stderr]) {
      stream?.setEncoding('utf8').on('data', (text: string) => {
        this.output += text;
      });
    }
    this.process.on('error', (error) => {
      this.output += error.message;
    });
    this.exited = new Promise((resolve) => this.process.on('close', resolve));
  }

  get pid(): number {
    return this.process.pid ?? Number.NaN;
  }

  /** Like `until`, and shows the end of the output if the wait fails. */
  until<Value>(what: string, probe: Parameters<typeof until<Value>>[1], timeoutSeconds?: number): Promise<Value> {
    return until<Value>(() => `${what}. The output ends:\n${this.output.slice(-3000)}`, probe, timeoutSeconds);
  }

  untilOutput(pattern: RegExp, timeoutSeconds?: number): Promise<RegExpExecArray> {
    return this.until(`output that matches ${pattern}`, () => pattern.exec(this.output), timeoutSeconds);
  }

  async stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<number | null> {
    this.process.kill(signal);
    const timer = setTimeout(() => this.process.kill('SIGKILL'), KILL_AFTER_MS);
    return this.exited.finally(() => clearTimeout(timer));
  }
}
