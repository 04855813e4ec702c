import type { Port } from '../port/port.ts';
import { isServedAsWell } from './best-master.ts';
import type { ForeignMaster } from './foreign-master.ts';

/**
 * The offers of `best`'s grandmaster that can be followed instead of it. A sender that the standard would leave serving
 * its link comes before this node by hops and then by identity, so the parents can never form a circle.
 */
export function loopFreePaths(
  best: ForeignMaster,
  offers: readonly ForeignMaster[],
  ports: readonly Port[],
): ForeignMaster[] {
  const servesNobody = ports.every(({ mayServe }) => !mayServe);
  return offers.filter((offer) => {
    if (offer.grandmaster.identity !== best.grandmaster.identity) return false;
    // A port drops an Announce whose trace names this node, so a complete trace shows that the sender is not below it.
    const isTraced = offer.pathTrace.length > offer.stepsRemoved && !ports[offer.receiver.portNumber - 1]?.mayServe;
    return servesNobody || isTraced || isServedAsWell(best, offer);
  });
}
