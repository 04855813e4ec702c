import type { SourceMethod, SourceSnapshot, Standing } from '../../protocol/sources/source-snapshot.ts';
import { formatClockIdentity, formatPortIdentity } from '../../protocol/wire/identity.ts';
import { formatOffset, formatSeconds, formatTable } from '../../text/format.ts';

/** One entry of the status's `sources`. */
export interface SourceStatus {
  readonly port: string;
  readonly address: string;
  readonly portIdentity: string | null;
  readonly grandmaster: string | null;
  readonly method: SourceMethod;
  readonly standing: Standing;
  readonly offsetSeconds: number | null;
  readonly boundSeconds: number | null;
  readonly asymmetrySeconds: number | null;
}

export function sourceStatus(source: SourceSnapshot): SourceStatus {
  const { portName, address, portIdentity, grandmaster, method, standing } = source;
  return {
    port: portName,
    address,
    portIdentity: portIdentity ? formatPortIdentity(portIdentity) : null,
    grandmaster: grandmaster === undefined ? null : formatClockIdentity(grandmaster),
    method,
    standing,
    offsetSeconds: source.offsetSeconds ?? null,
    boundSeconds: source.boundSeconds ?? null,
    asymmetrySeconds: source.asymmetrySeconds ?? null,
  };
}

function sourceRow(source: SourceStatus): string[] {
  const { address, port, grandmaster, method, standing, offsetSeconds, boundSeconds, asymmetrySeconds } = source;
  return [
    method === 'plain' ? address : `${address} (${method})`,
    port,
    grandmaster ?? '-',
    standing,
    offsetSeconds === null ? '-' : formatOffset(offsetSeconds),
    boundSeconds === null ? '-' : formatSeconds(boundSeconds),
    asymmetrySeconds === null ? '-' : formatOffset(asymmetrySeconds),
  ];
}

/** None if the only source is the master, which the status has shown already. */
export function sourceLines(sources: readonly SourceStatus[]): string[] {
  if (sources.every(({ standing }) => standing === 'chosen')) return [];
  const header = ['Source', 'Port', 'Grandmaster', 'Standing', 'Offset', 'Bound', 'Asymmetry'];
  return ['', ...formatTable([header, ...sources.map(sourceRow)])];
}
