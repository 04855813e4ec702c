import type { History } from '../history.ts';
import type { DaemonView } from '../view.ts';
import { clockFindings } from './clock.ts';
import { congestion } from './congestion.ts';
import { type Finding, type FindingCode, isFinding } from './finding.ts';
import { portFindings } from './port.ts';
import { isMeantToLead, portCases } from './port-case.ts';

const REASONS_TO_BE_UNLOCKED: readonly FindingCode[] = ['nothing_heard', 'no_grant', 'passive', 'slewing'];

/** PTP makes a node grandmaster when it hears no better one, so a cut cable looks like success. */
function defaultGrandmaster(view: DaemonView, findings: readonly Finding[]): Finding | undefined {
  if (view.node.state !== 'grandmaster' || isMeantToLead(view)) return undefined;
  return {
    code: 'default_grandmaster',
    alarm: findings.some((finding) => finding.alarm),
    port: null,
    cause: 'This node is grandmaster only because it hears no better clock. Its time comes from nowhere else.',
    remedy: 'If it is meant to be grandmaster, set priority1 below 128. If it never should be, set clientOnly 1.',
  };
}

function standInGrandmaster({ node }: DaemonView): Finding | undefined {
  if (!node.standIn || !node.parent) return undefined;
  return {
    code: 'stand_in_grandmaster',
    alarm: false,
    port: null,
    cause:
      'The grandmaster leads only because it hears no better clock. The clocks agree, but their time may be wrong.',
    remedy: 'Run "kptpd status" on the grandmaster. If it is the right one, set its priority1 below 128.',
  };
}

function grandmasterInHoldover({ node }: DaemonView): Finding | undefined {
  if (!node.grandmasterInHoldover) return undefined;
  return {
    code: 'grandmaster_in_holdover',
    alarm: false,
    port: null,
    cause: 'The grandmaster has lost its own source of time. The clocks agree with it, and drift together.',
    remedy: 'Bring back the master or the reference that it followed. If it runs kptpd, "kptpd status" there says why.',
  };
}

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

/** So that a node which is not locked always says why. */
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
  const findings = [...portCases(view, history).flatMap(portFindings), ...clockFindings(view, history)];
  return [
    ...findings,
    defaultGrandmaster(view, findings),
    standInGrandmaster(view),
    grandmasterInHoldover(view),
    upstreamNotLocked(view),
    congestion(view),
    converging(view, findings),
  ]
    .filter(isFinding)
    .sort((a, b) => Number(b.alarm) - Number(a.alarm));
}
