import { clamp } from '../../servo/units.ts';
import type { PortSettings } from '../settings.ts';
import { LIMITS } from '../support/limits.ts';
import { INTERVAL_CODES, type IntervalRequest } from '../wire/gptp-tlvs.ts';

export type IntervalType = keyof IntervalRequest;

const INTERVAL_SETTINGS = {
  Pdelay_Req: 'logMinPdelayReqInterval',
  Sync: 'logSyncInterval',
  Announce: 'logAnnounceInterval',
} as const satisfies Record<IntervalType, keyof PortSettings>;

const INTERVAL_TYPES = Object.keys(INTERVAL_SETTINGS) as IntervalType[];

/** The intervals that requests have put in place of the configured ones (802.1AS-2011 10.3.14 and 11.2.17). */
export class RequestedIntervals {
  private readonly logIntervals = new Map<IntervalType, number | 'stop'>();

  /** Returns whether anything has changed. */
  take(request: Partial<IntervalRequest>): boolean {
    let hasChanged = false;
    for (const type of INTERVAL_TYPES) {
      const asked = request[type] ?? INTERVAL_CODES.unchanged;
      const before = this.logIntervals.get(type);
      if (asked === INTERVAL_CODES.initial) this.logIntervals.delete(type);
      else if (asked === INTERVAL_CODES.stop) this.logIntervals.set(type, 'stop');
      else if (asked !== INTERVAL_CODES.unchanged) {
        this.logIntervals.set(type, clamp(asked, LIMITS.shortestLogInterval, LIMITS.longestLogInterval));
      }
      hasChanged ||= this.logIntervals.get(type) !== before;
    }
    return hasChanged;
  }

  isStopped(type: IntervalType): boolean {
    return this.logIntervals.get(type) === 'stop';
  }

  applyTo(configured: PortSettings): PortSettings {
    const settings = { ...configured };
    for (const [type, logInterval] of this.logIntervals) {
      if (logInterval !== 'stop') settings[INTERVAL_SETTINGS[type]] = logInterval;
    }
    return settings;
  }
}
