// Findings about the source of this node's time, when that cannot be fully trusted.

import { formatOffset } from '../../../text/format.ts';
import { feedTarget } from '../../config/daemon-settings.ts';
import type { DaemonView } from '../view.ts';
import { type Finding, isFinding } from './finding.ts';

type NodeFinding = Omit<Finding, 'port'> | undefined;

function withheld({ node: { withholding }, configuration }: DaemonView): NodeFinding {
  if (!withholding) return undefined;
  if (withholding.reason === 'not-synchronised') {
    return {
      code: 'clock_not_synchronised',
      alarm: true,
      cause: 'This node serves no time until the kernel says that its clock is synchronised.',
      remedy:
        'See why chronyd, or whatever keeps the clock, has no source. To serve anyway, set wait_for_synchronised_clock 0.',
    };
  }
  const date = new Date(Number(withholding.dateNs / 1_000_000n)).toISOString().replace(/T.*/, '');
  return {
    code: 'implausible_date',
    alarm: true,
    cause: `The clock reads ${date}, which is before earliest_date (${configuration.node.earliest_date}), so this node serves no time.`,
    remedy: 'Set the clock, or give it a source such as NTP or GNSS. To serve any date, set earliest_date off.',
  };
}

function sourceLost({ node: { ownSource }, configuration }: DaemonView): NodeFinding {
  if (ownSource !== 'holdover' && ownSource !== 'expired') return undefined;
  const limit = `holdover_limit (${configuration.node.holdover_limit} s)`;
  return {
    code: 'source_lost',
    alarm: true,
    cause:
      ownSource === 'holdover'
        ? `The program that keeps this clock has lost its source, so this node announces holdover, for up to ${limit}.`
        : `The program that keeps this clock has had no source for longer than ${limit}, so its time is no longer vouched for.`,
    remedy: 'See why chronyd, or whatever keeps the clock, has no source: "chronyc sources" shows it.',
  };
}

/** PTP makes a node grandmaster when it hears no better one, so a cut cable looks like success. */
function defaultGrandmaster({ node }: DaemonView, causes: readonly Finding[]): NodeFinding {
  if (node.state !== 'grandmaster' || node.meantToLead || node.ownSource === 'expired') return undefined;
  const isTrusted = node.trust === 'full';
  return {
    code: 'default_grandmaster',
    alarm: !isTrusted || causes.some((finding) => finding.alarm),
    cause: `This node is grandmaster only because it hears no better clock. ${isTrusted ? 'Another program keeps its clock synchronised.' : 'Nobody vouches for its date.'}`,
    remedy: 'If it is meant to be grandmaster, set priority1 below 128. If it never should be, set clientOnly 1.',
  };
}

function standInGrandmaster({ node }: DaemonView): NodeFinding {
  if (!node.standIn || !node.parent || node.trust === 'bounded') return undefined;
  const isTrusted = node.trust === 'full';
  return {
    code: 'stand_in_grandmaster',
    alarm: node.trust === 'relative',
    cause: `The grandmaster leads only because it hears no better clock. ${isTrusted ? 'Its time comes from a synchronised clock.' : 'The clocks agree, but their date may be wrong.'}`,
    remedy: 'Run "kptpd status" on the grandmaster. If it is the right one, set its priority1 below 128.',
  };
}

function grandmasterInHoldover({ node }: DaemonView): NodeFinding {
  const hasTakenOver = node.state === 'grandmaster' && node.meantToLead && node.estimate !== undefined;
  if (!node.grandmasterInHoldover && !hasTakenOver) return undefined;
  return {
    code: 'grandmaster_in_holdover',
    alarm: false,
    cause: hasTakenOver
      ? 'This node has taken over from the grandmaster that it followed, and keeps that time on its own oscillator.'
      : 'The grandmaster has lost its own source of time. The clocks agree with it, and drift together.',
    remedy: 'Bring back the master or the reference that it followed. If it runs kptpd, "kptpd status" there says why.',
  };
}

function independentTimescale({ node, configuration }: DaemonView): NodeFinding {
  if (node.trust === 'bounded') {
    return {
      code: 'independent_timescale',
      alarm: feedTarget(configuration.daemon) !== undefined,
      cause: "A boundary clock upstream runs free, so the offset is from its clock and not from the grandmaster's.",
      remedy: 'That is right in a chain of independent timescales. Otherwise let that boundary clock steer.',
    };
  }
  if (!node.servesOwnTimescale || !node.estimate) return undefined;
  return {
    code: 'independent_timescale',
    alarm: false,
    cause: `The clock is ${formatOffset(node.estimate.offsetSeconds)} from its master's, so this node serves its own time in its own name.`,
    remedy:
      "That is right in a chain of independent timescales. To pass on the grandmaster's time, let the clock be steered to it.",
  };
}

function utcOffsetIgnored({ node: { ignoredUtcOffset, timeProperties } }: DaemonView): NodeFinding {
  if (ignoredUtcOffset === undefined) return undefined;
  return {
    code: 'utc_offset_ignored',
    alarm: false,
    cause: `The master announces a UTC offset of ${ignoredUtcOffset} s, and does not mark it both valid and traceable, so ${timeProperties.currentUtcOffset} s is used.`,
    remedy: `A GNSS receiver does this until it has its almanac. If the master really means it, set utc_offset ${Math.max(ignoredUtcOffset, 0)}.`,
  };
}

/** `causes` holds what has been found on the ports and about the clock. */
export function sourceFindings(view: DaemonView, causes: readonly Finding[]): Finding[] {
  return [
    withheld,
    sourceLost,
    defaultGrandmaster,
    standInGrandmaster,
    grandmasterInHoldover,
    independentTimescale,
    utcOffsetIgnored,
  ]
    .map((check) => check(view, causes))
    .map((finding): Finding | undefined => finding && { ...finding, port: null })
    .filter(isFinding);
}
