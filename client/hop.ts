import { type SecondsPerSecond, toNs, toSeconds } from '../servo/units.ts';
import { Fields } from './fields.ts';
import { errorAt, type Growth, parseGrowth } from './growth.ts';

/** The default port of a daemon's `metrics_address`. */
export const DEFAULT_HTTP_PORT = 9319;
export const TIMESCALE_ROUTE = '/timescale';
export const TIMESCALE_VERSION = 1;

/** A reading of some clock, and how well it is known. */
export interface Timestamp {
  readonly timeNs: bigint;
  /** In seconds squared. */
  readonly variance: number;
}

/** One clock against its master's, as a straight line. */
export interface Hop {
  /** The master's clock identity. */
  readonly master: string;
  /** When the clock read `atNs`, it was `offsetNs` ahead of its master. */
  readonly atNs: bigint;
  readonly offsetNs: bigint;
  /** What the offset gains in each second of the clock. */
  readonly skew: SecondsPerSecond;
  /** The errors of this hop alone, without those of the hops above it. */
  readonly growth: Growth;
}

/** What a daemon knows of the clock that it serves. */
export interface Timescale {
  readonly clockIdentity: string;
  /** Absent unless the daemon is locked to a master. */
  readonly hop: Hop | undefined;
}

export function toMaster({ timeNs, variance }: Timestamp, hop: Hop): Timestamp {
  const ageSeconds = toSeconds(timeNs - hop.atNs);
  return {
    timeNs: timeNs - hop.offsetNs - toNs(hop.skew * ageSeconds),
    variance: variance + varianceAt(hop, ageSeconds),
  };
}

export function fromMaster({ timeNs, variance }: Timestamp, hop: Hop): Timestamp {
  const ageSeconds = toSeconds(timeNs + hop.offsetNs - hop.atNs) / (1 - hop.skew);
  return {
    timeNs: timeNs + hop.offsetNs + toNs(hop.skew * ageSeconds),
    variance: variance + varianceAt(hop, ageSeconds),
  };
}

function varianceAt({ growth }: Hop, ageSeconds: number): number {
  const ahead = (seconds: number): number => errorAt(growth, seconds, 'uncertaintySeconds') ** 2;
  if (ageSeconds >= 0 || growth.length === 0) return ahead(Math.abs(ageSeconds));
  // The errors of offset and skew are correlated, so that they add up looking ahead and partly cancel looking back.
  const correlatedPerSecond = ahead(1) - ahead(0);
  return Math.max(ahead(0), ahead(-ageSeconds) + 2 * ageSeconds * correlatedPerSecond);
}

export function parseTimescale(json: unknown): Timescale {
  const fields = Fields.ofVersion(json, TIMESCALE_VERSION);
  return {
    clockIdentity: fields.text('clockIdentity'),
    hop: fields.has('hop') ? parseHop(fields.object('hop')) : undefined,
  };
}

function parseHop(fields: Fields): Hop {
  return {
    master: fields.text('master'),
    atNs: fields.ns('atNs'),
    offsetNs: fields.ns('offsetNs'),
    skew: fields.number('skew'),
    growth: parseGrowth(fields.list('growth')),
  };
}
