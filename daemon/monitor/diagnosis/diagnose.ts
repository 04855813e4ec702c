import type { History } from '../history.ts';
import type { DaemonView } from '../view.ts';
import { clientFindings } from './clients.ts';
import { clockFindings } from './clock.ts';
import { congestion } from './congestion.ts';
import { type Finding, type FindingCode, isFinding } from './finding.ts';
import { portFindings } from './port.ts';
import { portCases } from './port-case.ts';
import { sourceFindings } from './source.ts';
import { voteFindings } from './vote.ts';

const REASONS_TO_BE_UNLOCKED: readonly FindingCode[] = [
  'nothing_heard',
  'other_vlan',
  'other_transport',
  'rp_filter',
  'no_grant',
  'not_as_capable',
  'other_transport_specific',
  'passive',
  'slewing',
];

function upstreamNotLocked({ node }: DaemonView): Finding | undefined {
  if (!node.awaitingUpstream) return undefined;
  return {
    code: 'upstream_not_locked',
    alarm: false,
    port: null,
    cause: 'A boundary clock upstream has found a grandmaster, and serves no time until it is locked to it.',
    remedy: 'Wait. If this lasts, run "kptpd status" on that boundary clock.',
  };
}

/** The finding for an unlocked node when no other explains its state. */
function converging({ node }: DaemonView, findings: readonly Finding[]): Finding | undefined {
  const isExplained = findings.some(({ alarm, code }) => alarm || REASONS_TO_BE_UNLOCKED.includes(code));
  if (node.state === 'locked' || node.state === 'grandmaster' || node.awaitingUpstream || isExplained) return undefined;
  return {
    code: 'converging',
    alarm: false,
    port: node.parent?.portName ?? null,
    cause: node.parent
      ? `Measuring the offset from ${node.parent.address} on ${node.parent.portName}.`
      : 'The best master is being chosen.',
    remedy: 'Wait: this takes a few Announce and Sync intervals.',
  };
}

/** Everything that an operator should know, alarms first, and causes before their effects. */
export function diagnose(view: DaemonView, history: History): Finding[] {
  const cases = portCases(view, history);
  const causes = [...cases.flatMap(portFindings), ...voteFindings(view), ...clockFindings(view, history)];
  const findings = [...causes, ...sourceFindings(view, causes)];
  return [
    ...findings,
    upstreamNotLocked(view),
    congestion(view),
    converging(view, findings),
    ...clientFindings(view, cases),
  ]
    .filter(isFinding)
    .sort((a, b) => Number(b.alarm) - Number(a.alarm));
}
