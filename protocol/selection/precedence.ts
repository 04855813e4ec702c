// Rules that run before best-master selection, which compares data sets but not where a clock's time comes from.
import { type RankedProvenance, rankOf } from '../time/provenance.ts';
import type { Grandmaster } from '../wire/messages.ts';
import { compareGrandmasters } from './best-master.ts';
import type { ForeignMaster } from './foreign-master.ts';

/** Undefined for a sender without the accuracy TLV, which is then compared by the standard's algorithm alone. */
function statedRank({ accuracy, provenance }: ForeignMaster): number | undefined {
  return accuracy === undefined || provenance === 'independent' ? undefined : rankOf(provenance);
}

/**
 * Leaves out the offers whose provenance is known to be worse than another's, or than our own.
 * @param own undefined if this node cannot lead
 * @param last the master that the clock was last locked to
 */
export function mostTrustedOffers(
  offers: readonly ForeignMaster[],
  own: RankedProvenance | undefined,
  last: ForeignMaster | undefined,
): ForeignMaster[] {
  const heardRank = Math.max(0, ...offers.map((offer) => statedRank(offer) ?? 0));
  return offers.filter((offer) => {
    const rank = statedRank(offer) ?? Number.POSITIVE_INFINITY;
    // We are holding over this grandmaster's own time, so ours is no better just because it has lost its source.
    const isOurTime = own === 'holdover' && offer.provenance === 'agreed' && isSameGrandmaster(offer, last);
    return rank >= heardRank && (isOurTime || rank >= rankOf(own ?? 'unknown'));
  });
}

/** Whether a node that is not configured to lead follows this master, even though it would win the selection. */
export function yieldsTo(
  offer: ForeignMaster,
  own: Grandmaster,
  provenance: RankedProvenance,
  leads: boolean,
): boolean {
  if ((statedRank(offer) ?? 0) > rankOf(provenance)) return true;
  // A lower identity is no reason to displace a master that came first, or one that never steps down.
  const isTie = compareGrandmasters({ ...own, identity: offer.grandmaster.identity }, offer.grandmaster) === 0;
  return isTie && (!leads || offer.announcedAtSeconds - offer.firstHeardAtSeconds > offer.timeoutSeconds);
}

function isSameGrandmaster(a: ForeignMaster, b: ForeignMaster | undefined): boolean {
  return a.grandmaster.identity === b?.grandmaster.identity;
}
