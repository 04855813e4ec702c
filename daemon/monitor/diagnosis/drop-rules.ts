import type { DropReason } from '../../../protocol/snapshot.ts';
import type { Finding, FindingCode } from './finding.ts';
import type { PortCase } from './port-case.ts';

export interface DropRule {
  readonly code: FindingCode;
  readonly reasons: readonly DropReason[];
  /**
   * - `hidesMaster`: an alarm if the node is left without a master, else a notice
   * - `routine`: normal on a shared network, so reported only if no master at all is heard
   * - `lastResort`: the same, but not while PTPv2 of any kind is heard, which is the better lead
   * - `blocksLock`: an alarm if the node needs this port and is not locked, else a notice
   * - `blocksMeasuring`: an alarm if the port has a master and is not locked to it, else a notice
   * - `minor`: always a notice
   */
  readonly effect: 'hidesMaster' | 'routine' | 'lastResort' | 'blocksLock' | 'blocksMeasuring' | 'minor';
  /** The sender may be a client that cannot be served, so this is also an alarm on a port that serves nobody. */
  readonly turnsClientAway?: boolean;
  explain(portCase: PortCase, sender: string): Pick<Finding, 'cause' | 'remedy'>;
}

export const DROP_RULES: readonly DropRule[] = [
  {
    code: 'authentication_failed',
    reasons: ['unauthenticated', 'replayed'],
    effect: 'hidesMaster',
    turnsClientAway: true,
    explain: ({ port }, sender) => ({
      cause: `Messages from ${sender} on ${port.name} fail authentication: they are unsigned, signed with another key, or replayed.`,
      remedy:
        'Give both ends the same sa_file, spp and active_key_id. If the sender is not yours, find out whose it is.',
    }),
  },
  {
    code: 'unacceptable_master',
    reasons: ['unacceptable_master'],
    effect: 'hidesMaster',
    explain: ({ port }, sender) => ({
      cause: `The master at ${sender} on ${port.name} is ruled out by acceptable_masters or clock_class_threshold.`,
      remedy: `See its identity and class with "kptpd scan -i ${port.name}". Mend its time source, or widen those options.`,
    }),
  },
  {
    code: 'independent_timescale',
    reasons: ['independent_timescale'],
    effect: 'hidesMaster',
    explain: ({ port }, sender) => ({
      cause: `The boundary clock at ${sender} on ${port.name} runs free and is off its grandmaster's time, so it is not followed.`,
      remedy:
        'Let it steer its clock, or wait until chronyd there has. To measure against it as it is, set free_running 1.',
    }),
  },
  {
    code: 'grant_refused',
    reasons: ['grant_refused'],
    effect: 'blocksLock',
    explain: ({ port }, sender) => ({
      cause: `${sender} refuses unicast service to ${port.name}.`,
      remedy: 'Ask for slower rates with logSyncInterval and logAnnounceInterval, or check that the master has room.',
    }),
  },
  {
    code: 'unicast_not_offered',
    reasons: ['unicast_not_offered'],
    effect: 'minor',
    turnsClientAway: true,
    explain: ({ port }, sender) => ({
      cause: `${sender} asks ${port.name} for unicast service, which this port does not offer.`,
      remedy: 'To serve it, set unicast_listen 1.',
    }),
  },
  {
    code: 'too_many_steps',
    reasons: ['too_many_steps'],
    effect: 'hidesMaster',
    explain: ({ port }, sender) => ({
      cause: `The master at ${sender} on ${port.name} is more hops from its grandmaster than maxStepsRemoved allows.`,
      remedy: 'Raise maxStepsRemoved. If the chain is not that long, look for a loop of boundary clocks.',
    }),
  },
  {
    code: 'delay_mechanism_mismatch',
    reasons: ['other_delay_mechanism'],
    effect: 'blocksMeasuring',
    explain: ({ port }, sender) => ({
      cause: `${port.name} measures delay with ${port.delayMechanism}, but ${sender} uses ${port.delayMechanism === 'E2E' ? 'P2P' : 'E2E'}.`,
      remedy: 'Set the same delay_mechanism on every clock on this link.',
    }),
  },
  {
    code: 'several_peers',
    reasons: ['several_peers'],
    effect: 'minor',
    explain: ({ port }, sender) => ({
      cause: `Several peers, among them ${sender}, answer peer delay requests on ${port.name}: the switch between them does not speak P2P.`,
      remedy: 'Use delay_mechanism E2E on every clock behind that switch, or connect the two clocks directly.',
    }),
  },
  {
    code: 'other_domains',
    reasons: ['other_domain'],
    effect: 'routine',
    explain: ({ port, node }) => ({
      cause: `${port.name} hears no master in domain ${node.domainNumber}, only PTP in domain${port.otherDomains.length > 1 ? 's' : ''} ${port.otherDomains.join(', ')}.`,
      remedy: `Set domainNumber to your master's, such as "--domainNumber ${port.otherDomains[0]}". "kptpd scan -i ${port.name}" lists the masters.`,
    }),
  },
  {
    code: 'other_transport_specific',
    reasons: ['other_transport_specific'],
    effect: 'routine',
    explain: ({ port, settings }, sender) => ({
      cause: `${sender} on ${port.name} sends a transportSpecific other than ${settings.transportSpecific}: gPTP (802.1AS) has 1, and the default profile 0.`,
      remedy: `Use one profile at both ends. "kptpd scan -i ${port.name}" prints the command that matches the device.`,
    }),
  },
  {
    code: 'duplicate_identity',
    reasons: ['own_message'],
    effect: 'routine',
    explain: ({ port }, sender) => ({
      cause: `${sender} on ${port.name} has this node's own clock identity: it is a clone, or another port of this node.`,
      remedy: 'Give each host its own MAC address or clockIdentity, and each port its own network.',
    }),
  },
  {
    code: 'ptp_v1',
    reasons: ['ptp_v1'],
    effect: 'lastResort',
    turnsClientAway: true,
    explain: ({ port }, sender) => ({
      cause: `${port.name} hears PTPv1 from ${sender}, and no version 2. The versions do not work together.`,
      remedy: 'Turn PTPv2 on in that device. On Dante devices, AES67 mode does.',
    }),
  },
  {
    code: 'unreadable_messages',
    reasons: ['malformed', 'unknown_version', 'too_many_tlvs'],
    effect: 'lastResort',
    explain: ({ port }, sender) => ({
      cause: `${sender} sends packets to ${port.name} that are not valid PTPv2.`,
      remedy: `Look at them with "tshark -i ${port.name} -V -Y ptp".`,
    }),
  },
];
