import type { Status } from '../../../daemon/monitor/status.ts';
import { formatOffset, formatPpm, formatSeconds, formatTable } from '../../../text/format.ts';
import type { DemoNode } from './chain.ts';

/** The first moments of a lock are left out of the summary: the servo is still learning the noise. */
const SETTLE_SECONDS = 3;

interface Score {
  status: Status | undefined;
  lockedAtSeconds: number | undefined;
  readonly errorsSeconds: number[];
}

/** What the demo has seen of each node. The grandmaster serves the host's time, so the host offset is the true error. */
export class Scoreboard {
  private readonly nodes: readonly DemoNode[];
  private readonly scores: Score[];

  constructor(nodes: readonly DemoNode[]) {
    this.nodes = nodes;
    this.scores = nodes.map(() => ({ status: undefined, lockedAtSeconds: undefined, errorsSeconds: [] }));
  }

  /** When the last hop locked; undefined until all have. */
  get allLockedAtSeconds(): number | undefined {
    const times = this.scores.slice(1).map((score) => score.lockedAtSeconds ?? Number.NaN);
    return times.some(Number.isNaN) ? undefined : Math.max(...times);
  }

  record(statuses: readonly (Status | undefined)[], atSeconds: number): void {
    for (const [index, score] of this.scores.entries()) {
      const status = statuses[index];
      score.status = status;
      if (status?.state === 'locked') score.lockedAtSeconds ??= atSeconds;
      const settled = atSeconds >= (score.lockedAtSeconds ?? Number.POSITIVE_INFINITY) + SETTLE_SECONDS;
      if (status !== undefined && settled) score.errorsSeconds.push(status.hostOffsetSeconds);
    }
  }

  liveTable(): string[] {
    const shown = (seconds: number | null | undefined): string => (seconds == null ? '-' : formatSeconds(seconds));
    const rows = this.scores.map(({ status }, index) => [
      this.nodes[index]?.name ?? '',
      (status?.state ?? 'starting').padEnd('grandmaster'.length),
      status ? formatOffset(status.hostOffsetSeconds) : '-',
      shown(status?.uncertaintySeconds),
      shown(status?.errorBoundSeconds),
      status ? formatPpm(status.frequency) : '-',
    ]);
    return formatTable([['node', 'state', 'true error', 'uncertainty', 'error bound', 'correction'], ...rows]);
  }

  /** One line, for output that is not a terminal. */
  liveLine(): string {
    const describe = ({ status }: Score): string =>
      status ? `${status.state} ${formatOffset(status.hostOffsetSeconds)}` : 'starting';
    return this.scores
      .map((score, index) => `${this.nodes[index]?.name}: ${describe(score)}`)
      .slice(1)
      .join(', ');
  }

  summaryTable(): string[] {
    const rows = this.nodes.map((node, index) => {
      const { lockedAtSeconds, errorsSeconds = [] } = this.scores[index] ?? {};
      const rmsSeconds = Math.hypot(...errorsSeconds) / Math.sqrt(errorsSeconds.length);
      const worstSeconds = Math.max(...errorsSeconds.map(Math.abs));
      return [
        node.name,
        `${formatOffset(node.startOffsetSeconds)}, ${node.startSkewPpm} ppm`,
        lockedAtSeconds === undefined ? 'never' : `${lockedAtSeconds.toFixed(1)} s`,
        ...[rmsSeconds, worstSeconds].map((seconds) => (errorsSeconds.length > 0 ? formatSeconds(seconds) : '-')),
      ];
    });
    return formatTable([['node', 'started off by', 'locked after', 'true RMS error', 'worst'], ...rows.slice(1)]);
  }
}
