import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Status } from '../../../daemon/monitor/status.ts';
import { UserError } from '../../../text/user-error.ts';
import { readStatus } from '../../status-client.ts';

export const SYNCS_PER_SECOND = 8;

const MAIN = new URL('../../main.js', import.meta.url);
const EVENT_PORT = 31_900;

export interface DemoNode {
  readonly name: string;
  readonly startOffsetSeconds: number;
  readonly startSkewPpm: number;
  readonly statusSocket: string;
  readonly metricsAddress: string;
}

async function freeTcpPort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** A grandmaster and its hops, each a real `kptpd run` on loopback addresses of its own. */
export class Chain {
  readonly nodes: DemoNode[] = [];
  private readonly children: ChildProcess[] = [];
  private readonly folder = mkdtempSync(join(tmpdir(), 'kptpd-demo-'));
  /** Random, so that two demos can run at once. */
  private readonly network = `127.${1 + Math.floor(Math.random() * 254)}`;
  private readonly eventPort = EVENT_PORT + 2 * Math.floor(Math.random() * 50);
  private failure: string | undefined;

  async start(hopCount: number): Promise<void> {
    for (let hop = 0; hop <= hopCount; hop++) {
      const sign = hop % 2 === 1 ? 1 : -1;
      const node = {
        name: hop === 0 ? 'grandmaster' : `hop ${hop}`,
        startOffsetSeconds: hop === 0 ? 0 : sign * 0.25 * hop,
        startSkewPpm: hop === 0 ? 0 : sign * (50 - 10 * ((hop - 1) % 4)),
        statusSocket: join(this.folder, `${hop}.sock`),
        metricsAddress: `127.0.0.1:${await freeTcpPort()}`,
      };
      this.nodes.push(node);
      this.launch(node, hop, hop === hopCount);
    }
  }

  /** Undefined for a daemon that does not answer yet. Throws if one has died. */
  async statuses(): Promise<(Status | undefined)[]> {
    if (this.failure !== undefined) throw new UserError(this.failure);
    return Promise.all(this.nodes.map((node) => readStatus(node.statusSocket).catch(() => undefined)));
  }

  async stop(): Promise<void> {
    const running = this.children.filter((child) => child.exitCode === null && child.signalCode === null);
    await Promise.all(running.map((child) => child.kill('SIGTERM') && once(child, 'exit')));
    rmSync(this.folder, { recursive: true, force: true });
  }

  private launch(node: DemoNode, hop: number, isLast: boolean): void {
    const file = join(this.folder, `${hop}.conf`);
    writeFileSync(file, this.configuration(node, hop, isLast));
    const child = fork(MAIN, ['run', '-f', file], { stdio: ['ignore', 'pipe', 'pipe', 'ipc'] });
    let lastOutput = '';
    for (const stream of [child.stdout, child.stderr]) {
      stream?.on('data', (chunk: Buffer) => {
        lastOutput = (lastOutput + chunk.toString()).slice(-2000);
      });
    }
    child.on('close', () => {
      this.failure ??= `The demo's ${node.name} stopped early:\n${lastOutput}`;
    });
    this.children.push(child);
  }

  /** Link `n` joins node `n`, at address .1, to node `n + 1`, at address .2. */
  private configuration(node: DemoNode, hop: number, isLast: boolean): string {
    const logInterval = -Math.log2(SYNCS_PER_SECOND);
    const port = (link: number, end: 1 | 2): string =>
      `[${this.network}.${link}.${end}]\nunicast_peers ${this.network}.${link}.${3 - end}\nserverOnly ${2 - end}`;
    return [
      '[global]',
      'clock virtual',
      `virtual_offset ${node.startOffsetSeconds}`,
      `virtual_skew ${node.startSkewPpm}`,
      hop === 0 ? 'priority1 100' : 'clientOnly 1',
      `logSyncInterval ${logInterval}`,
      `logMinDelayReqInterval ${logInterval}`,
      'logAnnounceInterval -1',
      'announceReceiptTimeout 6',
      `udp_event_port ${this.eventPort}`,
      `udp_general_port ${this.eventPort + 1}`,
      `status_socket ${node.statusSocket}`,
      `metrics_address ${node.metricsAddress}`,
      `state_dir ${join(this.folder, `state-${hop}`)}`,
      `uds_address ${join(this.folder, `${hop}.pmc`)}`,
      `uds_ro_address ${join(this.folder, `${hop}.pmc-ro`)}`,
      hop === 0 ? '' : port(hop - 1, 2),
      isLast ? '' : port(hop, 1),
    ].join('\n');
  }
}
