import type { Host, Lab } from '../../test/support/namespaces.ts';
import { Worker } from '../load/harness.ts';
import type { Schedule } from './schedule.ts';
import type { TransferReport, TransferRequest } from './transfer-worker.ts';

export const RATE_MBIT_PER_SECOND = 20;
const SHAPER = ['tbf', 'rate', `${RATE_MBIT_PER_SECOND}mbit`, 'burst', '4kb', 'latency', '20ms'];

/** Two hosts with a queue each way. The queues are on a bridge, because a packet is timestamped after its sender's own. */
export class ShapedPath {
  readonly master: Host;
  readonly client: Host;
  private readonly downSender: Worker<TransferRequest, TransferReport>;
  private readonly upSender: Worker<TransferRequest, TransferReport>;

  constructor(lab: Lab) {
    this.master = lab.host();
    this.client = lab.host();
    const bridge = lab.bridge([this.master, this.client]);
    for (const port of ['port0', 'port1']) bridge.run('tc', 'qdisc', 'add', 'dev', port, 'root', ...SHAPER);
    const script = new URL('transfer-worker.ts', import.meta.url).href;
    this.downSender = new Worker(this.master, script, this.client.addresses().ipv4);
    this.upSender = new Worker(this.client, script, this.master.addresses().ipv4);
  }

  async untilReady(): Promise<void> {
    await Promise.all([this.downSender, this.upSender].map(({ child }) => child.untilOutput(/listening/)));
  }

  /** Runs the transfers from now to the schedule's end. Resolves to the megabytes that arrived, both ways together. */
  async transfer({ down, up, durationSeconds }: Schedule): Promise<number> {
    const timeoutSeconds = durationSeconds + 30;
    const reports = await Promise.all([
      this.downSender.ask({ spells: down, durationSeconds }, timeoutSeconds),
      this.upSender.ask({ spells: up, durationSeconds }, timeoutSeconds),
    ]);
    return reports.reduce((sum, { receivedBytes }) => sum + receivedBytes, 0) / 1e6;
  }
}
