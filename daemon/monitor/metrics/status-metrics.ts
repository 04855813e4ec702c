import { PORT_STATES } from '../../../protocol/port/state-machine.ts';
import { SYNC_STATES } from '../../../protocol/snapshot.ts';
import { STANDINGS } from '../../../protocol/sources/source-snapshot.ts';
import { clockOf } from '../../../protocol/wire/identity.ts';
import type { DirectionDelays } from '../../../servo/servo.ts';
import type { ClientStatus } from '../client-status.ts';
import { ALARM_CODES } from '../diagnosis/finding.ts';
import type { SourceStatus } from '../source-status.ts';
import { hasFinding, type PortStatus, type Status } from '../status.ts';

type Labels = Record<string, string | number>;
/** An unknown value leaves its series out, so that a graph shows a gap and not a zero. */
type Series = readonly [labels: Labels, value: number | boolean | null | undefined];

export interface StatusMetric {
  /** Counters are those whose name ends in `_total`. */
  readonly name: string;
  readonly help: string;
  readonly labelNames: readonly string[];
  series(status: Status): Series[];
}

function single(name: string, help: string, read: (status: Status) => Series[1]): StatusMetric {
  return labelled(name, help, [], (status) => [[{}, read(status)]]);
}

function labelled(name: string, help: string, labelNames: string[], series: StatusMetric['series']): StatusMetric {
  return { name: `kptpd_${name}`, help, labelNames, series };
}

function perPort(name: string, help: string, labelNames: string[], read: (port: PortStatus) => Series[]): StatusMetric {
  return labelled(name, help, ['port', ...labelNames], (status) =>
    status.ports.flatMap((port) => withLabels({ port: port.name }, read(port))),
  );
}

function perClient(
  name: string,
  help: string,
  labelNames: string[],
  read: (client: ClientStatus) => Series[],
): StatusMetric {
  return perPort(`client_${name}`, help, ['client', ...labelNames], ({ clients }) =>
    clients.flatMap((client) => withLabels({ client: clockOf(client.portIdentity) }, read(client))),
  );
}

function perSource(
  name: string,
  help: string,
  labelNames: string[],
  read: (source: SourceStatus) => Series[],
): StatusMetric {
  return labelled(`source_${name}`, help, ['port', 'address', 'source', 'method', ...labelNames], ({ sources }) =>
    sources.flatMap((source) => {
      const { port, address, portIdentity, method } = source;
      return withLabels({ port, address, source: portIdentity ?? '', method }, read(source));
    }),
  );
}

function perDirection(
  name: string,
  help: string,
  labelNames: string[],
  read: (delays: DirectionDelays) => Series[],
): StatusMetric {
  return labelled(name, help, ['direction', ...labelNames], (status) =>
    Object.entries<DirectionDelays>({ ...status.delays }).flatMap(([direction, delays]) =>
      withLabels({ direction }, read(delays)),
    ),
  );
}

function withLabels(shared: Labels, series: readonly Series[]): Series[] {
  return series.map(([labels, value]) => [{ ...shared, ...labels }, value]);
}

function flags(label: string, all: readonly string[], raised: readonly string[]): Series[] {
  return all.map((value) => [{ [label]: value }, raised.includes(value)]);
}

function counts(label: string, byValue: Readonly<Record<string, number>>): Series[] {
  return Object.entries(byValue).map(([value, count]) => [{ [label]: value }, count]);
}

/**
 * Label values come from fixed lists and the configuration. The exceptions are bounded: the master and the grandmaster
 * have one series at a time, and the sources and a port's clients are limited in number.
 */
export const STATUS_METRICS: readonly StatusMetric[] = [
  labelled('info', 'What this daemon is; always 1.', ['identity', 'domain', 'clock', 'servo'], (s) => [
    [{ identity: s.clockIdentity, domain: s.domainNumber, clock: s.clock, servo: s.servo }, 1],
  ]),
  labelled('state', '1 for the current state.', ['state'], (s) => flags('state', SYNC_STATES, [s.state])),
  single('healthy', '1 when locked or grandmaster, with time that is vouched for and no alarm.', (s) => s.healthy),
  labelled('alarm', '1 while the alarm is raised.', ['alarm'], (s) => flags('alarm', ALARM_CODES, s.alarms)),
  labelled('alarms_info', 'The alarms that are raised, with commas between them; always 1.', ['alarms'], (s) => [
    [{ alarms: s.alarms.toSorted().join() }, 1],
  ]),
  single('offset_seconds', "Estimate of this clock minus its master's.", (s) => s.offsetSeconds),
  single('uncertainty_seconds', 'Standard deviation of the error, on symmetric paths.', (s) => s.uncertaintySeconds),
  single('error_bound_seconds', 'Bound on the error, whatever the asymmetry.', (s) => s.errorBoundSeconds),
  single('host_offset_seconds', 'This clock minus the system clock.', (s) => s.hostOffsetSeconds),
  single('skew_ratio', "The oscillator's rate error; 1e-6 is 1 ppm fast.", (s) => s.skew),
  single('frequency_ratio', 'The frequency correction in force.', (s) => s.frequency),
  single('path_delay_seconds', 'One-way delay from the master.', (s) => s.pathDelaySeconds),
  single('jitter_seconds', "Scatter of one packet's delay.", (s) => s.jitterSeconds),
  // Prometheus keeps the label `quantile` for summaries.
  perDirection('one_way_delay_seconds', 'Percentiles of the delay of the latest packets.', ['percentile'], (d) => [
    [{ percentile: 0 }, d.minSeconds],
    [{ percentile: 10 }, d.p10Seconds],
    [{ percentile: 50 }, d.medianSeconds],
    [{ percentile: 90 }, d.p90Seconds],
    [{ percentile: 100 }, d.maxSeconds],
  ]),
  perDirection('congested', "1 while the direction's packets wait in a queue.", [], (d) => [[{}, d.congested]]),
  single(
    'coasting',
    '1 while congestion leaves no direction to keep the time.',
    (s) => s.delays && hasFinding(s, 'coasting'),
  ),
  single('sample_age_seconds', 'Time since the last Sync was measured.', (s) => s.sampleAgeSeconds),
  single('steps_removed', 'Hops from the grandmaster.', (s) => s.grandmaster && s.stepsRemoved),
  single('clock_steps_total', 'Times the clock was stepped.', (s) => s.stepCount),
  single('clock_steps_after_lock_total', 'Those of the steps that came after a lock.', (s) => s.stepsAfterLockCount),
  labelled('grandmaster_info', 'The selected grandmaster; always 1.', ['grandmaster'], (s) =>
    s.grandmaster ? [[{ grandmaster: s.grandmaster.identity }, 1]] : [],
  ),
  labelled('master_info', "This host's parent; always 1.", ['master', 'master_port', 'address', 'port'], (s) => {
    if (!s.master) return [];
    const { portIdentity, address, port } = s.master;
    return [[{ master: clockOf(portIdentity), master_port: portIdentity, address, port }, 1]];
  }),
  perSource('standing', "1 for the source's current standing.", ['grandmaster', 'standing'], (s) =>
    withLabels({ grandmaster: s.grandmaster ?? '' }, flags('standing', STANDINGS, [s.standing])),
  ),
  perSource('offset_seconds', "This clock minus the source's.", [], (s) => [[{}, s.offsetSeconds]]),
  perSource('bound_seconds', 'Bound on the error of that offset.', [], (s) => [[{}, s.boundSeconds]]),
  single('master_jumps_total', "Times that the master's time jumped.", (s) => s.masterJumpCount),
  single('standby', '1 while this grandmaster stands by for a better one.', (s) => s.standbyFor !== null),
  single('grandmaster_clock_class', "The grandmaster's clockClass.", (s) => s.grandmaster?.clockClass),
  single('pending_leap_seconds', 'Leap second announced for midnight UTC: 1, -1 or 0.', (s) => s.timeProperties.leap),
  perPort('port_state', "1 for the port's current state.", ['state'], (p) => flags('state', PORT_STATES, [p.state])),
  perPort('port_kernel_timestamps', '1 for kernel timestamps, 0 for user-space timestamps.', ['direction'], (p) => [
    [{ direction: 'receive' }, p.receiveStamps === 'kernel'],
    [{ direction: 'transmit' }, p.transmitStamps !== 'user'],
  ]),
  perPort('port_foreign_masters', 'Masters that the port hears.', [], (p) => [[{}, p.foreignMasterCount]]),
  perPort('port_unicast_grants', 'Unicast grants that the port serves.', [], (p) => [[{}, p.grantCount]]),
  labelled('expected_client_present', '1 while this entry of expected_clients is heard.', ['client'], (s) =>
    s.expectedClients.map(({ name, present }) => [{ client: name }, present]),
  ),
  perClient('present', '1 while the client is heard, and 0 once it has fallen silent.', ['address'], (c) => [
    [{ address: c.address }, c.present],
  ]),
  perClient('age_seconds', 'Time since the client was last heard.', [], (c) => [[{}, c.ageSeconds]]),
  perClient('request_interval_seconds', "The mean gap between the client's delay requests.", [], (c) =>
    c.requestsPerSecond > 0 ? [[{}, 1 / c.requestsPerSecond]] : [],
  ),
  perClient('offset_seconds', "The client's clock minus ours; by management, its own claim.", ['method'], (c) =>
    c.offset ? [[{ method: c.offset.method }, c.offset.seconds]] : [],
  ),
  perClient('offset_bound_seconds', 'Bound on the error of that offset.', ['method'], (c) =>
    c.offset ? [[{ method: c.offset.method }, c.offset.boundSeconds]] : [],
  ),
  perPort('messages_received_total', 'PTP messages received.', ['type'], (p) => counts('type', p.received)),
  perPort('messages_sent_total', 'PTP messages sent.', ['type'], (p) => counts('type', p.sent)),
  perPort('messages_dropped_total', 'Packets dropped.', ['reason'], (p) => counts('reason', p.dropped)),
];
