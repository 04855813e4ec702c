import { SYNC_STATES, type SyncState } from '../protocol/snapshot.ts';
import type { SecondsPerSecond } from '../servo/units.ts';
import { Fields } from './fields.ts';
import { type Growth, parseGrowth } from './growth.ts';

export const CLOCK_MODEL_VERSION = 1;

/** One of the host's clocks as it read at the model's `timeNs`, and how much faster PTP time runs. */
export interface TimeBase {
  readonly atNs: bigint;
  readonly rate: SecondsPerSecond;
}

/** PTP time as a straight line over a clock of the host that every program can read. */
export interface ClockModel {
  readonly version: number;
  /** Differs between two runs of the daemon. */
  readonly runId: string;
  readonly state: SyncState;
  /** The grandmaster's time, as UTC. */
  readonly timeNs: bigint;
  /** CLOCK_MONOTONIC_RAW, which no step or slew moves. Absent if the daemon has no addon. */
  readonly raw: TimeBase | undefined;
  /** CLOCK_MONOTONIC, which follows every slew of the system clock. */
  readonly monotonic: TimeBase;
  /** CLOCK_REALTIME at the same moment. */
  readonly realtimeNs: bigint;
  /** The midnight of an announced leap second. */
  readonly leapNs: bigint | undefined;
  /** Empty while the daemon is unlocked. */
  readonly growth: Growth;
  /** The same against the clock that leads, whoever vouches for its date. An earlier daemon writes none. */
  readonly relative: Pick<ClockModel, 'state' | 'growth'> | undefined;
}

/** The model lies beside the status socket, so one path names a daemon for every purpose. */
export function modelPathOf(statusSocket: string): string {
  return `${statusSocket}.clock`;
}

export function parseClockModel(json: unknown): ClockModel {
  const fields = Fields.ofVersion(json, CLOCK_MODEL_VERSION);
  return {
    version: CLOCK_MODEL_VERSION,
    runId: fields.text('runId'),
    state: fields.oneOf('state', SYNC_STATES),
    timeNs: fields.ns('timeNs'),
    raw: fields.has('raw') ? parseTimeBase(fields.object('raw')) : undefined,
    monotonic: parseTimeBase(fields.object('monotonic')),
    realtimeNs: fields.ns('realtimeNs'),
    leapNs: fields.has('leapNs') ? fields.ns('leapNs') : undefined,
    growth: parseGrowth(fields.list('growth')),
    relative: fields.has('relative') ? parseRelative(fields.object('relative')) : undefined,
  };
}

function parseRelative(fields: Fields): ClockModel['relative'] {
  return { state: fields.oneOf('state', SYNC_STATES), growth: parseGrowth(fields.list('growth')) };
}

function parseTimeBase(fields: Fields): TimeBase {
  return { atNs: fields.ns('atNs'), rate: fields.number('rate') };
}
