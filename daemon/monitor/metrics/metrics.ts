import type * as promClient from 'prom-client';
import type { Sample } from '../../../servo/discipline/types.ts';
import { toSeconds } from '../../../servo/units.ts';
import { LISTENER_NAMES, type ListenerName, REFUSALS, type Refusal } from '../http/limits.ts';
import type { Status } from '../status.ts';
import { Counter, Gauge, Histogram, Registry } from './prom-client.ts';
import { STATUS_METRICS } from './status-metrics.ts';

/** 10 ns to 1 s, two to a decade. */
const BUCKETS_SECONDS = [-8, -7, -6, -5, -4, -3, -2, -1]
  .flatMap((power) => [`1e${power}`, `3e${power}`].map(Number))
  .concat(1);

/** Made anew for each scrape, so that no series outlives its value. */
function registryOf(status: Status): promClient.Registry {
  const registry = new Registry();
  for (const { name, help, labelNames, series } of STATUS_METRICS) {
    const known = series(status).filter(([, value]) => value !== null && value !== undefined);
    if (known.length === 0) continue;
    const options = { name, help, labelNames, registers: [registry] };
    const metric = name.endsWith('_total') ? new Counter(options) : new Gauge(options);
    for (const [labels, value] of known) metric.inc(labels, Number(value));
  }
  return registry;
}

export class Metrics {
  private readonly registry = new Registry();
  private readonly offsets = this.histogram('abs_offset_seconds', 'Size of the estimated offset, taken once a second.');
  private readonly syncOffsets = this.histogram(
    'abs_sync_offset_seconds',
    'Size of the offset that each Sync shows, unfiltered.',
  );
  private readonly refusals = new Counter({
    name: 'kptpd_requests_refused_total',
    help: 'Status and HTTP requests refused at a limit.',
    labelNames: ['listener', 'reason'],
    registers: [this.registry],
  });
  private pathDelaySeconds: number | null = null;

  constructor() {
    for (const listener of LISTENER_NAMES) {
      for (const reason of REFUSALS) this.refusals.inc({ listener, reason }, 0);
    }
  }

  get contentType(): string {
    return this.registry.contentType;
  }

  onSecond({ offsetSeconds, pathDelaySeconds }: Pick<Status, 'offsetSeconds' | 'pathDelaySeconds'>): void {
    this.pathDelaySeconds = Number.isFinite(pathDelaySeconds) ? pathDelaySeconds : null;
    // The histogram throws at anything else, and a metric must not stop timekeeping.
    if (offsetSeconds !== null && Number.isFinite(offsetSeconds)) this.offsets.observe(Math.abs(offsetSeconds));
  }

  onSample({ direction, transitNs }: Sample): void {
    if (direction !== 'down' || this.pathDelaySeconds === null) return;
    this.syncOffsets.observe(Math.abs(toSeconds(transitNs) - this.pathDelaySeconds));
  }

  onRefusal(listener: ListenerName, reason: Refusal): void {
    this.refusals.inc({ listener, reason });
  }

  render(status: Status): Promise<string> {
    return Registry.merge([registryOf(status), this.registry]).metrics();
  }

  private histogram(name: string, help: string): promClient.Histogram {
    return new Histogram({ name: `kptpd_${name}`, help, buckets: BUCKETS_SECONDS, registers: [this.registry] });
  }
}
