import type { NodeEvent, NodeSnapshot, Parent } from '../snapshot.ts';
import { samePort } from '../wire/identity.ts';

/** A node's state, master and grandmaster. */
export type NodeStatus = Pick<NodeSnapshot, 'state' | 'parent' | 'grandmaster'>;

export const FIRST_STATUS: NodeStatus = { state: 'unlocked', parent: undefined, grandmaster: undefined };

/** The events that tell a host of a change. */
export function changesBetween(before: NodeStatus, { state, parent, grandmaster }: NodeStatus): NodeEvent[] {
  const events: NodeEvent[] = [];
  if (!isSameParent(parent, before.parent) || grandmaster?.identity !== before.grandmaster?.identity) {
    events.push({ kind: 'master', parent, grandmaster });
  }
  if (state !== before.state) events.push({ kind: 'state', state });
  return events;
}

function isSameParent(a: Parent | undefined, b: Parent | undefined): boolean {
  return a && b ? samePort(a.portIdentity, b.portIdentity) && a.portName === b.portName : a === b;
}
