import { setTimeout as sleep } from 'node:timers/promises';
import { untilServed } from '../../test/support/errors.ts';
import type { Host, Lab } from '../../test/support/namespaces.ts';
import { Kptpd, outputOf, type Ptp4l, startPtp4l } from '../../test/support/processes.ts';
import type { Contender } from './harness.ts';

export const SYNCS_PER_SECOND = 16;
const SCRAPE_EVERY_SECONDS = 5;

export interface Boundary {
  readonly daemon: Kptpd | Ptp4l;
  readonly above: Host;
  readonly host: Host;
  readonly below: Host;
  readonly client: Ptp4l;
}

/** A boundary clock between two ptp4l. Resolves once it serves. */
export async function startBoundary(
  lab: Lab,
  contender: Contender,
  logInterval = -Math.log2(SYNCS_PER_SECOND),
): Promise<Boundary> {
  const rates = { logSyncInterval: logInterval, logMinDelayReqInterval: logInterval, logAnnounceInterval: 0 };
  const [above, host, below] = lab.chain(3);
  startPtp4l(above, { interfaces: ['eth1'], options: { ...rates, priority1: 1 } });
  // Both log as little as each other, and answer a unicast request by unicast.
  const options = { ...rates, summary_interval: 4, hybrid_e2e: 1 };
  const daemon = contender.start(host, { interfaces: ['eth0', 'eth1'], options });
  const client = startPtp4l(below, { options: { ...rates, slaveOnly: 1 } });
  await untilServed(client, 90);
  return { daemon, above, host, below, client };
}

export function readMetrics(host: Host): Promise<string> {
  return outputOf(host, ['curl', '--silent', '--fail', '--max-time', '5', 'http://127.0.0.1:9319/metrics']);
}

/** Lets time pass, with kptpd's metrics read as Prometheus would. */
export async function runScraped({ daemon, host }: Boundary, seconds: number): Promise<void> {
  for (let passed = 0; passed < seconds; passed += SCRAPE_EVERY_SECONDS) {
    await Promise.all([sleep(1000 * SCRAPE_EVERY_SECONDS), daemon instanceof Kptpd && readMetrics(host)]);
  }
}
