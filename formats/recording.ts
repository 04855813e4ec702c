import type { NodeEvent } from '../protocol/snapshot.ts';
import type { DisciplineEvent } from '../servo/discipline/types.ts';

export const RECORDING_VERSION = 1;
const FORMAT_NAME = 'kptpd-recording';

/** Every recording begins with this, whatever its version. */
export const RECORDING_START = `{"format":"${FORMAT_NAME}"`;
/** Opens each run of the daemon. */
export const RECORDING_HEADER = `${RECORDING_START},"version":${RECORDING_VERSION}}\n`;
/** Opens a file that carries on from the one that `olderHalfOf` names. */
export const CONTINUING_HEADER = `${RECORDING_START},"version":${RECORDING_VERSION},"continues":true}\n`;

/** Where a rotating recording keeps what came before. */
export function olderHalfOf(file: string): string {
  return `${file}.1`;
}

export type RecordedEvent = Extract<DisciplineEvent, { kind: 'sample' | 'frequency' | 'step' }> | { kind: 'master' };
export type RecordedLine =
  RecordedEvent | { kind: 'header'; version: unknown; continues: boolean } | { kind: 'unknown' };

/** One JSON object a line, so that a line cut short never reads as another number. Nanoseconds are strings. */
export function formatRecord(event: NodeEvent): string | undefined {
  const line = (fields: object): string => `${JSON.stringify(fields)}\n`;
  switch (event.kind) {
    case 'sample': {
      const { direction, localNs, transitNs } = event.sample;
      return line({ kind: direction, atSeconds: event.atSeconds, localNs: `${localNs}`, transitNs: `${transitNs}` });
    }
    case 'frequency':
      return line({ kind: event.kind, atSeconds: event.atSeconds, frequency: event.frequency });
    case 'step':
      return line({ kind: event.kind, atSeconds: event.atSeconds, stepNs: `${event.stepNs}` });
    case 'master':
      return line({ kind: event.kind });
    default:
      return undefined;
  }
}

/** Undefined for a line that is damaged. A kind that a later release added is `unknown`, and harmless. */
export function parseRecord(line: string): RecordedLine | undefined {
  try {
    const fields = JSON.parse(line);
    if (fields.format === FORMAT_NAME)
      return { kind: 'header', version: fields.version, continues: fields.continues === true };
    const { kind } = fields;
    switch (kind) {
      case 'down':
      case 'up':
      case 'roundTrip': {
        const sample = { direction: kind, localNs: BigInt(fields.localNs), transitNs: BigInt(fields.transitNs) };
        return { kind: 'sample', atSeconds: finite(fields.atSeconds), sample };
      }
      case 'frequency':
        return { kind, atSeconds: finite(fields.atSeconds), frequency: finite(fields.frequency) };
      case 'step':
        return { kind, atSeconds: finite(fields.atSeconds), stepNs: BigInt(fields.stepNs) };
      case 'master':
        return { kind };
      default:
        return typeof kind === 'string' ? { kind: 'unknown' } : undefined;
    }
  } catch {
    return undefined;
  }
}

function finite(value: unknown): number {
  if (typeof value !== 'number' || !Number.isFinite(value)) throw new TypeError('not a number');
  return value;
}
