// Findings from holding the sources against each other, and against our own oscillator.

import type { NodeSnapshot } from '../../../protocol/snapshot.ts';
import { type ClockIdentity, formatClockIdentity } from '../../../protocol/wire/identity.ts';
import { formatAge, formatOffset } from '../../../text/format.ts';
import type { DaemonView } from '../view.ts';
import { REMEMBERED_SECONDS } from './clock.ts';
import { type Finding, isFinding } from './finding.ts';

function describeGrandmasters(identities: readonly ClockIdentity[], { sources, clockIdentity }: NodeSnapshot): string {
  const describe = (identity: ClockIdentity): string => {
    const name = formatClockIdentity(identity);
    const paths = sources.filter(({ grandmaster }) => grandmaster === identity);
    const source = paths.find(({ offsetSeconds }) => offsetSeconds !== undefined) ?? paths[0];
    if (identity === clockIdentity || !source) return `${name} (this node)`;
    const offset = source.offsetSeconds === undefined ? '' : `, ${formatOffset(-source.offsetSeconds)} from this clock`;
    return `${name} (${source.address} on ${source.portName}${offset})`;
  };
  return identities.map(describe).join(' and ');
}

function falseSource(node: NodeSnapshot): Finding | undefined {
  if (node.outvoted.length === 0) return undefined;
  const outcome = node.outvoted.includes(node.clockIdentity) ? 'This node serves no time' : 'That time is not followed';
  return {
    code: 'false_source',
    alarm: true,
    port: null,
    cause: `Most grandmasters disagree with ${describeGrandmasters(node.outvoted, node)}. ${outcome} until it agrees again.`,
    remedy: "Check that grandmaster's own source. If it is only less accurate than the others, set its clockAccuracy.",
  };
}

function sourcesDisagree(node: NodeSnapshot): Finding | undefined {
  if (node.disagreeing.length === 0) return undefined;
  const jumped = node.sources.find(({ standing }) => standing === 'false');
  const outcome = jumped ? `${jumped.address} has jumped, and is not followed.` : 'No majority tells which is right.';
  return {
    code: 'sources_disagree',
    alarm: true,
    port: null,
    cause: `The grandmasters ${describeGrandmasters(node.disagreeing, node)} disagree. ${outcome}`,
    remedy:
      "Check each one's own source, and set the clockAccuracy of one that is only less accurate. A third grandmaster would decide. To ignore a device, set acceptable_masters.",
  };
}

function masterJumped({ lastJump }: NodeSnapshot): Finding | undefined {
  if (!lastJump || lastJump.ageSeconds > REMEMBERED_SECONDS) return undefined;
  return {
    code: 'master_jumped',
    alarm: false,
    port: null,
    cause: `The master's time jumped by ${formatOffset(lastJump.jumpSeconds)}, ${formatAge(lastJump.ageSeconds)} ago.`,
    remedy: 'See what stepped the grandmaster. If this host is a virtual machine, it may have been paused instead.',
  };
}

export function voteFindings({ node }: DaemonView): Finding[] {
  return [falseSource(node), sourcesDisagree(node), masterJumped(node)].filter(isFinding);
}
