import {
  formatHistoryEntry,
  formatHistoryHeader,
  type HistoryEntry,
  type ServedClient,
} from '../../formats/history.ts';
import type { NodeEvent, NodeSnapshot } from '../../protocol/snapshot.ts';
import { formatClockIdentity } from '../../protocol/wire/identity.ts';
import type { Timer, Timers } from '../../servo/host.ts';
import { toSeconds } from '../../servo/units.ts';
import type { ClockKind } from '../clock/daemon-clock.ts';
import { estimateStatus, type Status } from '../monitor/status.ts';
import { ClientPresence } from './client-presence.ts';
import { HistoryFiles, type HistoryFilesOptions } from './history-files.ts';
import { SpanBuilder } from './span-builder.ts';

export interface HistoryOptions extends Omit<HistoryFilesOptions, 'opening'> {
  readonly clock: ClockKind;
  readonly timers: Timers;
  snapshot(): NodeSnapshot;
  /** Reads the clock, after it has reported any jump to `onMoved`. */
  clockMs(): number;
}

/** Keeps the history that `kptpd history` reads. No fault of its files costs more than a warning. */
export class HistoryKeeper {
  private readonly options: HistoryOptions;
  private readonly files: HistoryFiles;
  private readonly spans = new SpanBuilder((entry) => this.record(entry));
  private readonly clients = new ClientPresence();
  private alarms: readonly string[] = [];
  private pendingSample: Timer | undefined;

  constructor(options: HistoryOptions) {
    this.options = options;
    const snapshot = options.snapshot();
    const header = {
      run: Math.random().toString(36).slice(2),
      clock: options.clock,
      clockIdentity: formatClockIdentity(snapshot.clockIdentity),
      domainNumber: snapshot.domainNumber,
    };
    const opening = (): string =>
      formatHistoryHeader(header) + this.clients.restated(options.clockMs()).map(formatHistoryEntry).join('');
    this.files = new HistoryFiles({ ...options, opening });
    this.record({ kind: 'start', atMs: this.sample(snapshot) });
  }

  onEvent(event: NodeEvent): void {
    if (event.kind === 'step') this.spans.step(toSeconds(event.stepNs), false, this.monotonicMs());
    // The node emits an event in the middle of a change, so it is sampled once that is complete.
    if (event.kind === 'state' || event.kind === 'master' || event.kind === 'step') {
      this.pendingSample ??= this.options.timers.after(0, () => this.sample(this.options.snapshot()));
    }
  }

  /** Something else moved the clock. */
  onMoved(deltaNs: bigint): void {
    this.spans.step(toSeconds(deltaNs), true, this.monotonicMs());
  }

  /** The alarms and clients of the last `status` hold until the next one. */
  onSecond(snapshot: NodeSnapshot, status: Status | undefined): Promise<void> {
    if (status) this.alarms = status.alarms;
    const atMs = this.sample(snapshot);
    if (status)
      for (const change of this.clients.changes(presentClients(status), atMs, this.monotonicMs())) this.record(change);
    return this.files.flush();
  }

  /** Call before the node stops, which changes its state. */
  close(): Promise<void> {
    const atMs = this.sample(this.options.snapshot());
    this.spans.close();
    this.record({ kind: 'stop', atMs });
    return this.files.close();
  }

  /** Returns the clock's reading. */
  private sample(snapshot: NodeSnapshot): number {
    this.pendingSample?.cancel();
    this.pendingSample = undefined;
    const clockMs = this.options.clockMs();
    const { state, trust } = snapshot;
    const grandmaster = snapshot.grandmaster ? formatClockIdentity(snapshot.grandmaster.identity) : null;
    const { errorBoundSeconds, uncertaintySeconds } = estimateStatus(snapshot);
    const condition = { state, trust, grandmaster, alarms: this.alarms };
    this.spans.add({ clockMs, monotonicMs: this.monotonicMs(), condition, errorBoundSeconds, uncertaintySeconds });
    return clockMs;
  }

  private record(entry: HistoryEntry): void {
    this.files.add(formatHistoryEntry(entry));
  }

  private monotonicMs(): number {
    return 1000 * this.options.timers.nowSeconds();
  }
}

function presentClients({ ports }: Status): ServedClient[] {
  return ports.flatMap(({ name, clients }) =>
    clients
      .filter(({ present }) => present)
      .map(({ portIdentity, address }) => ({ identity: portIdentity, address, port: name })),
  );
}
