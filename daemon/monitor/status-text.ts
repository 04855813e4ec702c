import { formatCount, formatOffset, formatPpm, formatSeconds, formatTable, wrapText } from '../../text/format.ts';
import { plainText } from '../../text/plain-text.ts';
import { type ClientStatus, describeOffset } from './client-status.ts';
import type { Finding } from './diagnosis/finding.ts';
import { sourceLines } from './source-status.ts';
import { hasFinding, type PortStatus, type Status } from './status.ts';

const MAX_CLIENTS_SHOWN = 32;

/** The answer to "am I in sync?", in one line. */
export function headline(status: Status): string {
  const bound = status.errorBoundSeconds === null ? '' : `, within ${formatSeconds(status.errorBoundSeconds)}`;
  switch (status.state) {
    case 'locked': {
      if (status.trust === 'relative') return `Not in sync: locked to a stand-in${bound}, whose date may be wrong`;
      const source = describeSource(status);
      return `${hasFinding(status, 'free_running') ? 'Measuring only' : 'In sync'}: locked to ${source}${bound}`;
    }
    case 'holdover':
      return `In holdover: no time from a master${bound} and drifting`;
    case 'unlocked':
      return 'Not in sync: unlocked';
    case 'grandmaster':
      if (status.standbyFor) return 'Standby grandmaster: this clock keeps its own time, and measures the leader';
      return status.trust !== 'relative'
        ? 'Grandmaster: this clock is the reference'
        : 'Not in sync: grandmaster for want of a master';
  }
}

function describeSource(status: Status): string {
  if (status.trust === 'bounded') return 'a boundary clock that runs free';
  return hasFinding(status, 'grandmaster_in_holdover') ? 'a grandmaster in holdover' : 'the grandmaster';
}

function describeTimescale({ timeProperties: { ptpTimescale, currentUtcOffset, leap } }: Status): string {
  const timescale = ptpTimescale ? `TAI (UTC + ${currentUtcOffset} s)` : 'UTC';
  return leap === 0 ? timescale : `${timescale}, leap second ${leap > 0 ? 'added' : 'removed'} at midnight UTC`;
}

function sourceRows(status: Status): string[][] {
  const { grandmaster, master } = status;
  if (!grandmaster) return [['Grandmaster', status.standbyFor ?? 'none']];
  const distance =
    grandmaster.identity === status.clockIdentity ? 'this node' : `${formatCount(status.stepsRemoved, 'hop')} away`;
  return [
    [
      'Grandmaster',
      hasFinding(status, 'unannounced_master')
        ? 'not announced'
        : `${grandmaster.identity}, ${distance}, class ${grandmaster.clockClass}, priority1 ${grandmaster.priority1}`,
    ],
    ...(master ? [['Master', `${master.portIdentity} at ${master.address} on ${master.port}`]] : []),
    ['Timescale', describeTimescale(status)],
  ];
}

function estimateRows(status: Status): string[][] {
  const { offsetSeconds, uncertaintySeconds, pathDelaySeconds, jitterSeconds, sampleAgeSeconds } = status;
  if (offsetSeconds === null || uncertaintySeconds === null) return [];
  if (pathDelaySeconds === null || jitterSeconds === null) return [];
  const measured = sampleAgeSeconds === null ? '' : `, measured ${formatSeconds(sampleAgeSeconds)} ago`;
  return [
    ['Offset', `${formatOffset(offsetSeconds)} ± ${formatSeconds(uncertaintySeconds)}${measured}`],
    ['Path delay', `${formatSeconds(pathDelaySeconds)}, jitter ${formatSeconds(jitterSeconds)}`],
  ];
}

function delayRows({ delays }: Status): string[][] {
  // A daemon of an earlier release sends no such field.
  if (!delays) return [];
  return (['down', 'up'] as const).map((direction) => {
    const { minSeconds, medianSeconds, p90Seconds, congested } = delays[direction];
    const figures = `min ${formatSeconds(minSeconds)}, median ${formatSeconds(medianSeconds)}, p90 ${formatSeconds(p90Seconds)}`;
    return [`Delay ${direction}`, congested ? `${figures}, congested` : figures];
  });
}

function clockRows(status: Status): string[][] {
  const fromHost = status.clock === 'virtual' ? `, ${formatOffset(status.hostOffsetSeconds)} from the host's` : '';
  return [
    [
      'Clock',
      `${status.clock}${fromHost}, frequency ${formatPpm(status.frequency)}, ${formatCount(status.stepCount, 'step')}`,
    ],
    ['Identity', `${status.clockIdentity} in domain ${status.domainNumber}`],
  ];
}

function total(counts: Readonly<Record<string, number>>): string {
  return String(Object.values(counts).reduce((sum, count) => sum + count, 0));
}

function portRow(port: PortStatus): string[] {
  const timestamps =
    port.receiveStamps === port.transmitStamps
      ? port.receiveStamps
      : `rx ${port.receiveStamps}, tx ${port.transmitStamps}`;
  const counts = [port.received, port.sent, port.dropped].map(total);
  return [port.name, port.state, `${port.transport} ${port.delayMechanism}`, timestamps, ...counts];
}

function clientRow(portName: string, client: ClientStatus): string[] {
  const { portIdentity, address, requestsPerSecond, ageSeconds, present } = client;
  const heard = `${formatSeconds(ageSeconds)} ago${present ? '' : ', silent'}`;
  const rate = String(Number(requestsPerSecond.toPrecision(2)));
  return [portIdentity, address, portName, rate, heard, describeOffset(client)];
}

/** Those in trouble come first. */
function clientLines({ ports }: Status): string[] {
  // A daemon of an earlier release sends no such field.
  const clients = ports.flatMap(({ name, clients = [] }) => clients.map((client) => ({ name, client })));
  if (clients.length === 0) return [];
  const isWell = ({ client }: (typeof clients)[number]): number => Number(client.present && !client.off);
  const shown = clients.sort((a, b) => isWell(a) - isWell(b)).slice(0, MAX_CLIENTS_SHOWN);
  const header = ['Client', 'Address', 'Port', 'Requests/s', 'Heard', 'Offset'];
  const rest = clients.length > shown.length ? [`and ${clients.length - shown.length} more, which --json lists`] : [];
  return ['', ...formatTable([header, ...shown.map(({ name, client }) => clientRow(name, client))]), ...rest];
}

export function findingLines({ alarm, code, cause, remedy }: Finding, columns: number): string[] {
  return [
    `${alarm ? 'Alarm' : 'Notice'}: ${code}`,
    ...wrapText('  Cause   ', cause, columns),
    ...wrapText('  Remedy  ', remedy, columns),
  ].map(plainText);
}

export function statusLines(status: Status, columns: number): string[] {
  const portHeader = ['Port', 'State', 'Transport', 'Timestamps', 'Received', 'Sent', 'Dropped'];
  return [
    headline(status),
    '',
    ...formatTable([
      ['State', status.state],
      ...sourceRows(status),
      ...estimateRows(status),
      ...delayRows(status),
      ...clockRows(status),
    ]),
    '',
    ...formatTable([portHeader, ...status.ports.map(portRow)]),
    // A daemon of an earlier release sends no such field.
    ...sourceLines(status.sources ?? []),
    ...clientLines(status),
    ...status.diagnosis.flatMap((finding) => ['', ...findingLines(finding, columns)]),
  ].map(plainText);
}
