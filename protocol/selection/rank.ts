// The data set with which a node takes part in best-master selection.
import { GPTP_DEFAULT_PRIORITY } from '../gptp/settings.ts';
import { DEFAULT_NODE_SETTINGS, mayBeGrandmaster, type NodeSettings } from '../settings.ts';
import type { ClockIdentity } from '../wire/identity.ts';
import type { Grandmaster } from '../wire/messages.ts';
import { compareGrandmasters } from './best-master.ts';

const CLIENT_ONLY_CLASS = 255;

export function configuredGrandmaster(identity: ClockIdentity, settings: NodeSettings): Grandmaster {
  const { priority1, priority2, clockClass, clockAccuracy, offsetScaledLogVariance } = settings;
  return { identity, priority1, priority2, clockClass, clockAccuracy, offsetScaledLogVariance };
}

/** As the default data set shows this node. */
export function describedGrandmaster(identity: ClockIdentity, settings: NodeSettings): Grandmaster {
  const configured = configuredGrandmaster(identity, settings);
  return mayBeGrandmaster(settings) ? configured : { ...configured, clockClass: CLIENT_ONLY_CLASS };
}

/**
 * A boundary clock in holdover claims none of the lost grandmaster's quality. It takes only a priority2 that is
 * better by one: that wins the tie against its own clients, and leaves a configured backup to take over.
 */
export function holdoverGrandmaster(configured: Grandmaster, lost: Grandmaster): Grandmaster {
  return compareGrandmasters(lost, withBetterPriority2(configured)) < 0 ? withBetterPriority2(configured) : configured;
}

/** The data set in a placeholder Announce. It is valid, but loses to every clock. */
export function placeholderGrandmaster(identity: ClockIdentity): Grandmaster {
  return { ...configuredGrandmaster(identity, DEFAULT_NODE_SETTINGS), priority1: 255, priority2: 255 };
}

/** Whether the data set beats the profile's defaults, which shows that an operator means this node to lead. */
export function isRanked(configured: Grandmaster, isGptp: boolean): boolean {
  const defaults = configuredGrandmaster(configured.identity, DEFAULT_NODE_SETTINGS);
  const lead = compareGrandmasters(configured, defaults);
  if (lead <= 0 || !isGptp) return lead < 0;
  const gptpDefaults = { ...defaults, priority1: GPTP_DEFAULT_PRIORITY, priority2: GPTP_DEFAULT_PRIORITY };
  // A priority1 of 128 is only the default of a file that leaves the option out, so it shows no such intent.
  return configured.priority1 !== defaults.priority1 && compareGrandmasters(configured, gptpDefaults) < 0;
}

/** Whether another node's data set beats the defaults, even with the better priority2 that it takes in holdover. */
export function outranksDefaultHoldover(announced: Grandmaster): boolean {
  return (
    compareGrandmasters(
      announced,
      withBetterPriority2(configuredGrandmaster(announced.identity, DEFAULT_NODE_SETTINGS)),
    ) < 0
  );
}

/**
 * A boundary clock may be ranked low so as to lose upstream. Its clients would then rank themselves above it, as even a
 * client-only ptp4l does, and take no time. So where it only serves, it just beats the defaults.
 */
export function aboveDefaults(own: Grandmaster): Grandmaster {
  const least = withBetterPriority2(configuredGrandmaster(own.identity, DEFAULT_NODE_SETTINGS));
  return compareGrandmasters(own, least) <= 0 ? own : least;
}

/** Wins the tie against clocks that are configured alike. */
export function withBetterPriority2(configured: Grandmaster): Grandmaster {
  return { ...configured, priority2: Math.max(configured.priority2 - 1, 0) };
}
