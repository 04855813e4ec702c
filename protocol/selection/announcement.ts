import type { Accuracy } from '../../servo/discipline/types.ts';
import { type PortSettings, sendsOptionalTlvs } from '../settings.ts';
import type { TimeProperties } from '../snapshot.ts';
import { LIMITS } from '../support/limits.ts';
import type { Provenance } from '../time/provenance.ts';
import { flagsFromProperties, INTERNAL_OSCILLATOR, propertiesFromFlags } from '../time/time-properties.ts';
import { type AccuracyMetrics, accuracyTlv, readAccuracyTlv } from '../wire/accuracy-tlv.ts';
import type { ClockIdentity } from '../wire/identity.ts';
import { type AnnounceBody, FLAGS, type Grandmaster, hasFlag, type Message, type Tlv } from '../wire/messages.ts';
import { pathTraceTlv, readPathTraceTlv } from '../wire/path-trace-tlv.ts';
import { readPropagatedTlvs } from '../wire/propagated-tlvs.ts';
import { outranksDefaultHoldover } from './rank.ts';

/**
 * - `time`: an offer of time. Every sender other than kptpd makes only these.
 * - `stand-in`: an offer from a stand-in: a grandmaster that nobody configured as one, and that hears no better clock.
 * - `placeholder`: no offer yet. A boundary clock has found a grandmaster and is not locked to it.
 */
export type AnnouncementKind = 'time' | 'stand-in' | 'placeholder';

/** All that an Announce message says, ours or another's. */
export interface Announcement {
  readonly kind: AnnouncementKind;
  readonly provenance: Provenance;
  readonly grandmaster: Grandmaster;
  /** What a boundary clock that leads announces instead on its serverOnly ports. */
  readonly serverOnlyGrandmaster?: Grandmaster | undefined;
  readonly stepsRemoved: number;
  readonly timeProperties: TimeProperties;
  readonly pathTrace: readonly ClockIdentity[];
  readonly propagatedTlvs: readonly Tlv[];
  /** The grandmaster has lost the source that set it, and drifts on its own oscillator. */
  readonly grandmasterDrifts: boolean;
  /** The error of the sender's clock against the grandmaster's, if the sender states it. */
  readonly accuracy: Accuracy | undefined;
  /** The part of `accuracy` that is the grandmaster's own, and so common to all the clocks that follow it. */
  readonly grandmasterError: Accuracy | undefined;
}

export const PERFECT: Accuracy = { uncertaintySeconds: 0, errorBoundSeconds: 0 };

/**
 * The clockClass values (IEEE 1588-2019 7.6.2.5) for a lost reference: within the holdover specification, and beyond
 * it.
 */
const HOLDOVER_CLASSES = [7, 14, 52, 58, 187, 193];

/**
 * The stepsRemoved of a standby that announces itself as an alternate master. The standard has such an Announce
 * discarded. ptp4l obeys that, though it takes no notice of the flag.
 */
export const ALTERNATE_STEPS = 255;

export function isFromHoldover({ grandmasterDrifts, provenance, grandmaster }: Announcement): boolean {
  return grandmasterDrifts || provenance === 'holdover' || HOLDOVER_CLASSES.includes(grandmaster.clockClass);
}

export function readAnnouncement({ header, body, tlvs }: Message<AnnounceBody>): Announcement {
  const metrics = readAccuracyTlv(tlvs);
  const unvouchedKind = hasFlag(header, FLAGS.synchronizationUncertain) ? 'placeholder' : 'stand-in';
  const grandmasterDrifts =
    body.timeSource === INTERNAL_OSCILLATOR && !metrics?.standIn && metrics?.grandmasterError !== undefined;
  const onlyHoldsOver = grandmasterDrifts && !outranksDefaultHoldover(body.grandmaster);
  const stepsRemoved = hasFlag(header, FLAGS.alternateMaster) ? 0 : body.stepsRemoved;
  return {
    kind: metrics?.standIn ? unvouchedKind : 'time',
    provenance: metrics?.standIn ?? (onlyHoldsOver ? 'holdover' : 'configured'),
    grandmaster: body.grandmaster,
    stepsRemoved,
    timeProperties: propertiesFromFlags(header.flags, body.currentUtcOffset, body.timeSource),
    pathTrace: readPathTraceTlv(tlvs),
    propagatedTlvs: readPropagatedTlvs(tlvs),
    grandmasterDrifts,
    accuracy: metrics?.accuracy,
    grandmasterError: metrics && sharedError(metrics, stepsRemoved),
  };
}

/** A boundary clock of an earlier release calls all of its error the grandmaster's, so none of that counts as shared. */
function sharedError({ accuracy, grandmasterError }: AccuracyMetrics, stepsRemoved: number): Accuracy | undefined {
  const isUndivided = stepsRemoved > 0 && grandmasterError?.errorBoundSeconds === accuracy.errorBoundSeconds;
  return isUndivided ? { uncertaintySeconds: 0, errorBoundSeconds: 1e-9 } : grandmasterError;
}

interface AnnounceParts {
  readonly body: AnnounceBody;
  readonly flags: number;
  readonly tlvs: readonly Tlv[];
}

export function writeAnnouncement(announcement: Announcement, settings: PortSettings): AnnounceParts {
  const { kind, stepsRemoved, timeProperties, pathTrace } = announcement;
  const grandmaster = (settings.serverOnly && announcement.serverOnlyGrandmaster) || announcement.grandmaster;
  const { currentUtcOffset, timeSource } = timeProperties;
  const hasOptional = sendsOptionalTlvs(settings);
  // A placeholder bypasses best-master selection, so only its path trace keeps it from circling a ring.
  const wantsTrace = hasOptional && (settings.path_trace_enabled || kind === 'placeholder');
  // gPTP demands the path trace, as the first TLV.
  const isTraced = (wantsTrace || settings.follow_up_info) && pathTrace.length <= LIMITS.pathTraceClocks;
  return {
    body: { type: 'Announce', timestampNs: 0n, currentUtcOffset, grandmaster, stepsRemoved, timeSource },
    flags: flagsFromProperties(timeProperties) | (kind === 'placeholder' ? FLAGS.synchronizationUncertain : 0),
    tlvs: [...(isTraced ? [pathTraceTlv(pathTrace)] : []), ...(hasOptional ? optionalTlvs(announcement) : [])],
  };
}

function optionalTlvs(announcement: Announcement): Tlv[] {
  const { kind, provenance, stepsRemoved, grandmasterError, propagatedTlvs, accuracy = PERFECT } = announcement;
  const standIn = kind === 'time' ? undefined : provenance === 'configured' ? 'unknown' : provenance;
  return [accuracyTlv({ accuracy, standIn, grandmasterError }, stepsRemoved), ...propagatedTlvs];
}
