import type { Port } from '../port/port.ts';
import { isServedAsWell } from './best-master.ts';
import type { ForeignMaster } from './foreign-master.ts';

/**
 * Whether another path to `best`'s grandmaster can be followed instead. A sender that the standard would leave serving
 * its link comes before this node by hops and then by identity, so such parents cannot form a circle.
 */
export function isLoopFree(path: ForeignMaster, best: ForeignMaster, ports: readonly Port[]): boolean {
  if (isServedAsWell(best, path) || ports.every(({ mayServe }) => !mayServe)) return true;
  // A port drops an Announce whose trace names this node, so a complete trace shows that the sender is not below it.
  return path.pathTrace.length > path.stepsRemoved && !ports[path.receiver.portNumber - 1]?.mayServe;
}
