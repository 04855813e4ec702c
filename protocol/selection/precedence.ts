// What comes before best-master selection, which knows a clock's rank but not whether its time is any good.
import { type RankedProvenance, rankOf } from '../time/provenance.ts';
import type { Grandmaster } from '../wire/messages.ts';
import { compareGrandmasters } from './best-master.ts';
import type { ForeignMaster } from './foreign-master.ts';

/** Only a sender that states its accuracy says where its time comes from. Any other is left to the standard. */
function statedRank({ accuracy, provenance }: ForeignMaster): number | undefined {
  return accuracy === undefined || provenance === 'independent' ? undefined : rankOf(provenance);
}

/**
 * Leaves out the offers whose time is known to be worth less than another's, or than our own.
 * @param own undefined if this node cannot lead
 * @param last the master that the clock was last locked to
 */
export function bestFounded(
  offers: readonly ForeignMaster[],
  own: RankedProvenance | undefined,
  last: ForeignMaster | undefined,
): ForeignMaster[] {
  const heardRank = Math.max(0, ...offers.map((offer) => statedRank(offer) ?? 0));
  return offers.filter((offer) => {
    const rank = statedRank(offer) ?? Number.POSITIVE_INFINITY;
    // Our holdover is on this grandmaster's time, so it is no better when that one stops vouching for it.
    const isOurTime = own === 'holdover' && offer.provenance === 'agreed' && isSameGrandmaster(offer, last);
    return rank >= heardRank && (isOurTime || rank >= rankOf(own ?? 'unknown'));
  });
}

/** Whether a node that nobody meant to lead leaves that to this master, even if it would win the selection. */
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
