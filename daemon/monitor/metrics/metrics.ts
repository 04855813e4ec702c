import type * as promClient from 'prom-client';
import type { Sample } from '../../../servo/discipline-types.ts';
import { toSeconds } from '../../../servo/units.ts';
import { LISTENER_NAMES, type ListenerName, REFUSALS, type Refusal } from '../http/limits.ts';
import type { Status } from '../status.ts';
import { Counter, Gauge, Histogram, Registry } from './prom-client.ts';
import { STATUS_METRICS, type StatusMetric } from './status-metrics.ts';

/** 10 ns to 1 s, two to a decade. */
const BUCKETS_SECONDS = [-8, -7, -6, -5, -4, -3, -2, -1]
  .flatMap((power) => [`1e${power}`, `3e${power}`].map(Number))
  .concat(1);

/** Returns the function that brings the metric up to date. */
function register(metric: StatusMetric, registry: promClient.Registry): (status: Status) => void {
  const options = { name: metric.name, help: metric.help, labelNames: metric.labelNames, registers: [registry] };
  const collector = metric.name.endsWith('_total') ? new Counter(options) : new Gauge(options);
  return (status) => {
    collector.reset();
    // A metric without labels is reset to zero, where it should be absent.
    collector.remove({});
    for (const [labels, value] of metric.series(status)) {
      if (value !== null && value !== undefined) collector.inc(labels, Number(value));
    }
  };
}

export class Metrics {
  readonly #registry = new Registry();
  readonly #updates = STATUS_METRICS.map((metric) => register(metric, this.#registry));
  readonly #offsets = this.#histogram('abs_offset_seconds', 'Size of the estimated offset, taken once a second.');
  readonly #syncOffsets = this.#histogram(
    'abs_sync_offset_seconds',
    'Size of the offset that each Sync shows, unfiltered.',
  );
  readonly #refusals = new Counter({
    name: 'kptpd_requests_refused_total',
    help: 'Status and HTTP requests refused at a limit.',
    labelNames: ['listener', 'reason'],
    registers: [this.#registry],
  });
  #pathDelaySeconds: number | null = null;

  constructor() {
    for (const listener of LISTENER_NAMES) {
      for (const reason of REFUSALS) this.#refusals.inc({ listener, reason }, 0);
    }
  }

  get contentType(): string {
    return this.#registry.contentType;
  }

  onSecond({ offsetSeconds, pathDelaySeconds }: Status): void {
    this.#pathDelaySeconds = pathDelaySeconds;
    if (offsetSeconds !== null) this.#offsets.observe(Math.abs(offsetSeconds));
  }

  onSample({ direction, transitNs }: Sample): void {
    if (direction !== 'down' || this.#pathDelaySeconds === null) return;
    this.#syncOffsets.observe(Math.abs(toSeconds(transitNs) - this.#pathDelaySeconds));
  }

  onRefusal(listener: ListenerName, reason: Refusal): void {
    this.#refusals.inc({ listener, reason });
  }

  render(status: Status): Promise<string> {
    for (const update of this.#updates) update(status);
    return this.#registry.metrics();
  }

  #histogram(name: string, help: string): promClient.Histogram {
    return new Histogram({ name: `kptpd_${name}`, help, buckets: BUCKETS_SECONDS, registers: [this.#registry] });
  }
}
