import type { Accuracy } from '../../servo/discipline/types.ts';
import { readTimeInterval, writeTimeInterval } from './fields.ts';
import { TLV_TYPES, type Tlv } from './messages.ts';

/**
 * ENHANCED_ACCURACY_METRICS holds five terms, each a maximum and a variance in square seconds: the grandmaster's,
 * then transient, dynamic, static instance and static medium inaccuracy.
 */
const TERM_STARTS = [4, 20, 36, 52, 68] as const;
const [GRANDMASTER_TERM, TRANSIENT_TERM, DYNAMIC_TERM] = TERM_STARTS;
const VARIANCE_OFFSET = 8;
const VALUE_BYTES = 84;

/** Caps what a sender can add to our own figures, so that they stay finite. */
const WORST_SECONDS = 1e5;

/**
 * A stand-in sends the grandmaster's maximum as "too big to represent", and encodes its provenance in the variance
 * beside it. These values are only labels, and are not added to the error.
 */
const STAND_IN_VARIANCES = { unknown: 0, synchronised: 1, holdover: 1e2, independent: 1e6, agreed: 1e10 } as const;
export type StandInLabel = keyof typeof STAND_IN_VARIANCES;
const STAND_IN_LABELS = Object.keys(STAND_IN_VARIANCES) as StandInLabel[];

export interface AccuracyMetrics {
  /** The sum of the terms. */
  readonly accuracy: Accuracy;
  /** Set if nobody configured the grandmaster as one. */
  readonly standIn: StandInLabel | undefined;
  /** The part of `accuracy` that is the grandmaster's own. Under a stand-in's label, the transient term holds it. */
  readonly grandmasterError: Accuracy | undefined;
}

export function readAccuracyTlv(tlvs: readonly Tlv[]): AccuracyMetrics | undefined {
  const value = tlvs.find((tlv) => tlv.type === TLV_TYPES.enhancedAccuracyMetrics)?.value;
  if (value === undefined || value.length < VALUE_BYTES) return undefined;

  const unvouched = readTimeInterval(value, GRANDMASTER_TERM) === Number.POSITIVE_INFINITY;
  const ownTerm = unvouched ? TRANSIENT_TERM : GRANDMASTER_TERM;
  const labelVariance = value.readDoubleBE(GRANDMASTER_TERM + VARIANCE_OFFSET);
  const label = STAND_IN_LABELS.find((each) => STAND_IN_VARIANCES[each] === labelVariance) ?? 'unknown';
  return {
    accuracy: sumOf(value, unvouched ? TERM_STARTS.slice(1) : TERM_STARTS),
    standIn: unvouched ? label : undefined,
    grandmasterError: readTimeInterval(value, ownTerm) > 0 ? sumOf(value, [ownTerm]) : undefined,
  };
}

function sumOf(value: Buffer, termStarts: readonly number[]): Accuracy {
  let boundSeconds = 0;
  let variance = 0;
  for (const start of termStarts) {
    boundSeconds += Math.abs(readTimeInterval(value, start));
    variance += Math.abs(value.readDoubleBE(start + VARIANCE_OFFSET)) || 0;
  }
  return {
    errorBoundSeconds: Math.min(boundSeconds, WORST_SECONDS),
    uncertaintySeconds: Math.min(Math.sqrt(variance), WORST_SECONDS),
  };
}

/** What is left of an error without a part of it. */
export function errorWithout(whole: Accuracy, part: Accuracy | undefined): Accuracy {
  return {
    errorBoundSeconds: Math.max(whole.errorBoundSeconds - (part?.errorBoundSeconds ?? 0), 0),
    uncertaintySeconds: Math.sqrt(Math.max(whole.uncertaintySeconds ** 2 - (part?.uncertaintySeconds ?? 0) ** 2, 0)),
  };
}

export function accuracyTlv({ accuracy, standIn, grandmasterError }: AccuracyMetrics, boundaryClockCount: number): Tlv {
  const value = Buffer.allocUnsafe(VALUE_BYTES).fill(0);
  value.writeUInt8(Math.min(boundaryClockCount, 0xff), 0);
  if (standIn !== undefined) {
    writeTimeInterval(value, GRANDMASTER_TERM, Number.POSITIVE_INFINITY);
    value.writeDoubleBE(STAND_IN_VARIANCES[standIn], GRANDMASTER_TERM + VARIANCE_OFFSET);
  }
  if (grandmasterError) writeTerm(value, standIn === undefined ? GRANDMASTER_TERM : TRANSIENT_TERM, grandmasterError);
  writeTerm(value, DYNAMIC_TERM, errorWithout(accuracy, grandmasterError));
  return { type: TLV_TYPES.enhancedAccuracyMetrics, value };
}

function writeTerm(value: Buffer, start: number, { errorBoundSeconds, uncertaintySeconds }: Accuracy): void {
  writeTimeInterval(value, start, Math.min(errorBoundSeconds, WORST_SECONDS));
  value.writeDoubleBE(uncertaintySeconds ** 2, start + VARIANCE_OFFSET);
}
