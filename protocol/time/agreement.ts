// Whether a node has the time that its network shares, whoever vouches for the date.
import type { NodeSnapshot } from '../snapshot.ts';

/** Its clock is that time. A node that leads for want of a master and has no client may simply be cut off. */
export function leadsOthers({ isFollowed, state, meantToLead }: NodeSnapshot): boolean {
  return isFollowed || (state === 'grandmaster' && meantToLead);
}

/** Its estimate is against that time. */
export function followsOthers({ state }: NodeSnapshot): boolean {
  return state === 'locked' || state === 'holdover';
}
