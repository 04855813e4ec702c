import { fileURLToPath } from 'node:url';
import type { TransportSettings, TransportStatus } from '../../transport/transport.ts';
import { Child } from './child.ts';
import type { Host } from './namespaces.ts';

/** Makes the loader look for another machine's build of the addon. */
export const WITHOUT_ADDON = { npm_config_arch: 'none' };

interface ProbeEvents {
  up: object;
  down: object;
  notice: { level: string; text: string };
  received: { id: number; from: string; timestampNs?: bigint };
  timestamped: { id: number; to: string; timestampNs: bigint };
  status: { status: TransportStatus };
}

export interface ProbeLaunch {
  readonly name?: string;
  readonly settings?: Partial<TransportSettings>;
  readonly env?: NodeJS.ProcessEnv;
  /** A command that the probe runs under. */
  readonly under?: readonly string[];
}

/** A bare transport in a process of its own, so that it can be in a namespace. */
export class Probe extends Child {
  constructor(host: Host, { name = 'eth0', settings, env, under = [] }: ProbeLaunch = {}) {
    const script = fileURLToPath(new URL('probe-process.js', import.meta.url));
    super(host.wrap([...under, process.execPath, script, JSON.stringify({ name, settings })]), env);
    host.lab.adopt(this);
  }

  /** Starts one and waits until its link is up. */
  static async up(host: Host, launch?: ProbeLaunch): Promise<Probe> {
    const probe = new Probe(host, launch);
    await probe.untilEvents('up');
    return probe;
  }

  send(channel: 'event' | 'general', id: number, to = 'multicast'): void {
    this.process.stdin?.write(`${JSON.stringify({ channel, id, to })}\n`);
  }

  events<Kind extends keyof ProbeEvents>(kind: Kind): ProbeEvents[Kind][] {
    const lines = this.output.split('\n').slice(0, -1);
    return lines
      .filter((line) => line.startsWith(`{"kind":"${kind}"`))
      .map((line) => JSON.parse(line, (key, value) => (key === 'timestampNs' ? BigInt(value) : value)));
  }

  async untilEvents<Kind extends keyof ProbeEvents>(kind: Kind, count = 1): Promise<ProbeEvents[Kind][]> {
    await this.until(`${count} "${kind}" events`, () => this.events(kind).length >= count);
    return this.events(kind);
  }

  async status(): Promise<TransportStatus> {
    const seen = this.events('status').length;
    this.process.stdin?.write('{}\n');
    return ((await this.untilEvents('status', seen + 1))[seen] as ProbeEvents['status']).status;
  }

  untilFault(kind: string): Promise<unknown> {
    return this.until(`the fault ${kind}`, async () => (await this.status()).fault?.kind === kind);
  }
}
