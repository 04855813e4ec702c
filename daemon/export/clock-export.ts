import { withNsAsText } from '../../client/fields.ts';
import { TIMESCALE_ROUTE, TIMESCALE_VERSION } from '../../client/hop.ts';
import { TIMESTAMPS_ROUTE, TIMESTAMPS_VERSION } from '../../formats/timestamps.ts';
import type { NodeEvent } from '../../protocol/snapshot.ts';
import { formatClockIdentity } from '../../protocol/wire/identity.ts';
import type { Timer } from '../../servo/host.ts';
import { openKernel } from '../clock/kernel.ts';
import type { Log } from '../log/log.ts';
import type { Monitor } from '../monitor/monitor.ts';
import { everySecond } from '../process/timers.ts';
import { ModelFile } from './model-file.ts';
import { clockModelOf, type ModelSource, timescaleOf } from './models.ts';
import { RecentTimestamps } from './recent-timestamps.ts';

/** These events outdate the published model, so it is written again at once. */
const OUTDATING_EVENTS: readonly NodeEvent['kind'][] = ['state', 'step', 'master', 'leap'];

/** What the daemon shares with applications and peers: its clock model, its timescale and its recent timestamps. */
export class ClockExport {
  private readonly source: ModelSource;
  private readonly file: ModelFile;
  private readonly timestamps = new RecentTimestamps();
  private readonly kernel = openKernel();
  private readonly runId = `${process.pid}-${Date.now()}`;
  private monitor: Monitor | undefined;
  private updates: Timer | undefined;
  private pendingUpdate: NodeJS.Timeout | undefined;

  readonly routes = {
    [TIMESCALE_ROUTE]: (): unknown => withNsAsText({ version: TIMESCALE_VERSION, ...timescaleOf(this.source) }),
    [TIMESTAMPS_ROUTE]: (): unknown =>
      withNsAsText({
        version: TIMESTAMPS_VERSION,
        clockIdentity: formatClockIdentity(this.source.node.snapshot().clockIdentity),
        ...this.timestamps.read(),
      }),
  };

  constructor(source: ModelSource, log: Log) {
    this.source = source;
    this.file = new ModelFile(source.configuration.daemon.status_socket, log);
  }

  start(monitor: Monitor): void {
    this.monitor = monitor;
    this.updates = everySecond(() => this.publish());
    this.publish();
  }

  onEvent(event: NodeEvent): void {
    this.timestamps.onEvent(event);
    // The node emits an event in the middle of a change, so the model is made once that is complete.
    if (this.updates && OUTDATING_EVENTS.includes(event.kind))
      this.pendingUpdate ??= setTimeout(() => this.publish(), 0);
  }

  close(): void {
    clearTimeout(this.pendingUpdate);
    this.updates?.cancel();
    this.updates = undefined;
    this.file.remove();
  }

  private publish(): void {
    clearTimeout(this.pendingUpdate);
    this.pendingUpdate = undefined;
    // The model file belongs to the daemon that holds the status socket beside it.
    if (!this.monitor?.hasStatusSocket()) return;
    this.file.write(clockModelOf(this.source, this.kernel, this.runId));
  }
}
