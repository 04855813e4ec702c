import { comparePorts, type PortIdentity } from '../wire/identity.ts';
import type { Grandmaster } from '../wire/messages.ts';

/** One path to a grandmaster, with the fields that the data set comparison needs. */
export interface Candidate {
  readonly grandmaster: Grandmaster;
  readonly stepsRemoved: number;
  readonly sender: PortIdentity;
  readonly receiver: PortIdentity;
}

export type Recommendation = 'master' | 'passive' | 'slave';

/** Clocks of this class or better have their own reference, and never follow another. */
export const WORST_PRIMARY_CLASS = 127;

/** Negative if `a` is the better, as for sorting. */
export function compareGrandmasters(a: Grandmaster, b: Grandmaster): number {
  return (
    a.priority1 - b.priority1 ||
    a.clockClass - b.clockClass ||
    a.clockAccuracy - b.clockAccuracy ||
    a.offsetScaledLogVariance - b.offsetScaledLogVariance ||
    a.priority2 - b.priority2 ||
    Number(a.identity - b.identity)
  );
}

/**
 * The data set comparison (IEEE 1588 9.3.4): negative if `a` is better. Paths to one grandmaster differ by topology.
 */
export function compareCandidates(a: Candidate, b: Candidate): number {
  if (a.grandmaster.identity !== b.grandmaster.identity) return compareGrandmasters(a.grandmaster, b.grandmaster);
  return (
    a.stepsRemoved - b.stepsRemoved || comparePorts(a.sender, b.sender) || a.receiver.portNumber - b.receiver.portNumber
  );
}

export function bestOf<C extends Candidate>(candidates: Iterable<C | undefined>): C | undefined {
  let best: C | undefined;
  for (const candidate of candidates) {
    if (candidate !== undefined && (best === undefined || compareCandidates(candidate, best) < 0)) best = candidate;
  }
  return best;
}

/**
 * The state decision algorithm (IEEE 1588 9.3.3) for one port.
 * @param own this node as a grandmaster; undefined if it may not be one
 * @param best the best candidate of all ports
 * @param onPort the best candidate of this port
 */
export function recommend(
  own: Grandmaster | undefined,
  best: Candidate | undefined,
  onPort: Candidate | undefined,
): Recommendation {
  const ownBeats = (rival: Candidate): boolean => own !== undefined && compareGrandmasters(own, rival.grandmaster) < 0;
  if (best === undefined || onPort === undefined) return 'master';
  if (own !== undefined && own.clockClass <= WORST_PRIMARY_CLASS) return ownBeats(onPort) ? 'master' : 'passive';
  if (ownBeats(best)) return 'master';
  if (onPort === best) return 'slave';
  return isServedAsWell(best, onPort) ? 'passive' : 'master';
}

/** Whether `rival`'s sender serves its network from our grandmaster at least as well as we could. */
export function isServedAsWell(best: Candidate, rival: Candidate): boolean {
  if (rival.grandmaster.identity !== best.grandmaster.identity) return false;
  const ourSteps = best.stepsRemoved + 1;
  if (rival.stepsRemoved !== ourSteps) return rival.stepsRemoved < ourSteps;
  return comparePorts(rival.sender, rival.receiver) < 0;
}
