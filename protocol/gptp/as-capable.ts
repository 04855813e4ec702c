import { checksLink, type GptpSettings } from './settings.ts';

/** The results of peer delay measurement, on which asCapable depends. */
export interface MeasuredLink {
  /** Undefined until an exchange is complete. */
  readonly delaySeconds: number | undefined;
  /** Requests in a row that got no complete answer. */
  readonly lostResponseCount: number;
  /** Requests in a row that more than one peer answered. */
  readonly multipleResponseCount: number;
}

export const UNMEASURED_LINK: MeasuredLink = {
  delaySeconds: undefined,
  lostResponseCount: 0,
  multipleResponseCount: 0,
};

export type Incapability = 'no_response' | 'several_peers' | 'delay_above_threshold' | 'delay_below_minimum';

/** Why a port is not asCapable, if it is not: its link must lead straight to one gPTP neighbour (802.1AS 11.2.2). */
export function incapabilityOf(link: MeasuredLink, settings: GptpSettings): Incapability | undefined {
  if (!checksLink(settings)) return undefined;
  if (link.multipleResponseCount > settings.allowedLostResponses) return 'several_peers';
  if (link.delaySeconds === undefined || link.lostResponseCount > settings.allowedLostResponses) return 'no_response';
  const delayNs = link.delaySeconds * 1e9;
  if (delayNs > settings.neighborPropDelayThresh) return 'delay_above_threshold';
  return delayNs < settings.min_neighbor_prop_delay ? 'delay_below_minimum' : undefined;
}
