import { formatAge, formatOffset, formatPpm, formatSeconds } from '../../../text/format.ts';
import { feedTarget } from '../../config/daemon-settings.ts';
import type { History } from '../history.ts';
import type { DaemonView } from '../view.ts';
import { type Finding, isFinding } from './finding.ts';

type NodeFinding = Omit<Finding, 'port'> | undefined;

/** An offset this near to TAI minus UTC suggests a mix-up of the two. The margin is for the clock's own error. */
export const UTC_OFFSET_TOLERANCE_SECONDS = 1.5;
/** How long a single event, such as a step or another program's interference, stays in the diagnosis. */
export const REMEMBERED_SECONDS = 600;
const FAILOVER_SECONDS = 10;
/** A locked clock corrects small offsets all the time. One that is not locked is waiting for its slew to end. */
const SLEWING_ABOVE_SECONDS = { locked: 0.01, otherwise: 100e-6 };

function holdover(view: DaemonView, history: History): NodeFinding {
  const { node, configuration } = view;
  const limit = `${configuration.node.holdover_limit} s`;
  if (node.holdoverExpired && !(node.state === 'grandmaster' && node.meantToLead)) {
    return {
      code: 'holdover_expired',
      alarm: true,
      cause: `The master has been lost for longer than holdover_limit (${limit}), so the clock's time is no longer vouched for.`,
      remedy: 'Bring the master back; the clock then locks again by itself.',
    };
  }
  // A failover passes through holdover while the new master is measured.
  const isFailingOver = node.parent !== undefined && history.secondsWithMaster() < FAILOVER_SECONDS;
  if (node.state !== 'holdover' || isFailingOver) return undefined;
  if (node.parent !== undefined && slewing(view) !== undefined) {
    return {
      code: 'holdover',
      alarm: true,
      cause: 'The master is back, and the clock is being brought to it slowly enough for its clients to follow.',
      remedy: 'Wait.',
    };
  }
  const since =
    node.sampleAgeSeconds === undefined ? '' : ` The last measurement is ${formatAge(node.sampleAgeSeconds)} old.`;
  return {
    code: 'holdover',
    alarm: true,
    cause: `The clock runs on its learned frequency, and its error grows.${since}`,
    remedy: `Bring the master back within holdover_limit (${limit}); the clock then locks again by itself.`,
  };
}

function stepRefused({ node, configuration }: DaemonView): NodeFinding {
  const step = node.refusedMaster?.step ?? node.refusedStep;
  if (!step) return undefined;
  const master = node.refusedMaster ?? node.parent;
  const { max_step, earliest_date } = configuration.node;
  const [limit, ifRight] =
    step.reason === 'above-max-step'
      ? [`it exceeds max_step (${formatSeconds(max_step)})`, 'set this clock by hand']
      : [`that date is before earliest_date (${earliest_date})`, 'follow it with "--clock virtual"'];
  return {
    code: 'step_refused',
    // Once this node is locked to another master, the refusal costs it nothing.
    alarm: node.state !== 'locked',
    cause: `A step of ${formatOffset(step.stepSeconds)} to the time of ${master ? `${master.address} on ${master.portName}` : 'the master'} was refused: ${limit}. Cameras and audio devices often count from their own start.`,
    remedy: `If it should not lead, give the real grandmaster a lower priority1 than it has, or set serverOnly 1 on the port that faces it. If its time is the one that you want, ${ifRight}.`,
  };
}

function utcOffset({ node, configuration }: DaemonView, history: History): NodeFinding {
  const leapSeconds = configuration.node.utc_offset;
  const isTaiMinusUtc = (seconds: number | undefined): seconds is number =>
    seconds !== undefined &&
    leapSeconds > 2 * UTC_OFFSET_TOLERANCE_SECONDS &&
    Math.abs(Math.abs(seconds) - leapSeconds) < UTC_OFFSET_TOLERANCE_SECONDS;
  const announcedRemedy = node.timeProperties.ptpTimescale
    ? `The master announces TAI with a UTC offset of ${node.timeProperties.currentUtcOffset} s. Check that it really sends TAI, and that the offset is ${leapSeconds}.`
    : 'The master announces no timescale, so its time is taken as UTC. If it sends TAI, make it set the ptpTimescale flag.';
  const isUnannounced = node.ports.some((port) => port.isMasterUnannounced);
  const remedy = isUnannounced
    ? 'Without Announce, only the configuration tells which the master sends: set ptpTimescale 1 for TAI, or 0 for UTC.'
    : announcedRemedy;
  const mixUp = 'the difference between TAI and UTC';
  const offsetSeconds = node.estimate?.offsetSeconds ?? node.refusedMaster?.step.stepSeconds;
  // The slew of a larger offset passes through that value.
  const isPassing = history.largestOffsetSeconds() > leapSeconds + UTC_OFFSET_TOLERANCE_SECONDS;
  if (isTaiMinusUtc(offsetSeconds) && !isPassing) {
    const cause = `This clock and the master are ${formatSeconds(Math.abs(offsetSeconds))} apart, which is ${mixUp}.`;
    return { code: 'utc_offset', alarm: true, cause, remedy };
  }
  const step = history.lastStep();
  if (!step || !isTaiMinusUtc(step.stepSeconds)) return undefined;
  // Such a master has never said that it sends UTC, and most that keep their time in hardware send TAI.
  const seemsTai = isUnannounced && !node.timeProperties.ptpTimescale && step.stepSeconds > 0;
  if (step.ageSeconds > REMEMBERED_SECONDS && !seemsTai) return undefined;
  const cause = `The clock was stepped by ${formatOffset(step.stepSeconds)}, which is ${mixUp}: either it was wrong before, or it is now.`;
  return { code: 'utc_offset', alarm: seemsTai, cause, remedy };
}

function interference({ clock: { interference, kind } }: DaemonView): NodeFinding {
  if (!interference || interference.ageSeconds > REMEMBERED_SECONDS) return undefined;
  return {
    code: 'clock_interference',
    alarm: kind === 'system',
    cause: `Another program ${interference.kind} the system clock ${formatAge(interference.ageSeconds)} ago.`,
    remedy:
      'Stop chronyd, ntpd, systemd-timesyncd, phc2sys and any time sync of a hypervisor. To keep chrony, feed it through chrony_socket.',
  };
}

function isSteering({ configuration }: DaemonView): boolean {
  return !configuration.node.free_running;
}

function frequencyLimit(view: DaemonView): NodeFinding {
  const { estimate } = view.node;
  const limit = view.configuration.node.max_frequency * 1e-9;
  if (!estimate || !isSteering(view) || limit === 0) return undefined;
  if (Math.abs(estimate.skew) - 3 * estimate.skewUncertainty <= limit) return undefined;
  return {
    code: 'frequency_limit',
    alarm: true,
    cause: `The clock runs ${formatPpm(estimate.skew)} against the master, more than max_frequency allows to be corrected.`,
    remedy: 'Raise max_frequency, which is in parts per billion.',
  };
}

function slewing(view: DaemonView): NodeFinding {
  const { estimate, refusedStep, parent, state } = view.node;
  if (!estimate || !parent || refusedStep || !isSteering(view)) return undefined;
  const leastSeconds = SLEWING_ABOVE_SECONDS[state === 'locked' ? 'locked' : 'otherwise'];
  if (Math.abs(estimate.offsetSeconds) - 3 * estimate.uncertaintySeconds < leastSeconds) return undefined;
  return {
    code: 'slewing',
    alarm: false,
    cause: `The clock is ${formatOffset(estimate.offsetSeconds)} off, and is being brought in.`,
    remedy: 'Wait. To step instead of slewing, set step_threshold (or, for the first lock, first_step_threshold).',
  };
}

function freeRunning(view: DaemonView): NodeFinding {
  if (isSteering(view) || (view.node.parent === undefined && view.node.state !== 'holdover')) return undefined;
  const target = feedTarget(view.configuration.daemon);
  return {
    code: 'free_running',
    alarm: false,
    cause: `The offset is measured, but kptpd does not correct the clock: ${target ? `it feeds chrony through ${target}` : 'free_running is set'}.`,
    remedy: target ? '"chronyc sources" shows whether chrony uses it.' : 'To steer the clock, set free_running 0.',
  };
}

/** Findings about the clock and its steering, whichever port the time comes from. */
export function clockFindings(view: DaemonView, history: History): Finding[] {
  return [utcOffset, stepRefused, holdover, interference, frequencyLimit, slewing, freeRunning]
    .map((check) => check(view, history))
    .map((finding): Finding | undefined => finding && { ...finding, port: null })
    .filter(isFinding);
}
