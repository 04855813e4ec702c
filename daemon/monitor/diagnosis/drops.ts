import type { DropReason } from '../../../protocol/snapshot.ts';
import type { Finding, FindingCode } from './finding.ts';
import { announceTimeoutSeconds, type PortCase, RECENT_SECONDS } from './port-case.ts';

interface DropRule {
  readonly code: FindingCode;
  readonly reasons: readonly DropReason[];
  /** Such drops are normal on a shared network, so they are told only when they leave the node without a master. */
  readonly commonplace?: true;
  /** They spoil measurements even when there is a master. */
  readonly spoilsDelay?: true;
  explain(portCase: PortCase, sender: string): Pick<Finding, 'cause' | 'remedy'>;
}

const RULES: readonly DropRule[] = [
  {
    code: 'authentication_failed',
    reasons: ['unauthenticated', 'replayed'],
    explain: ({ port }, sender) => ({
      cause: `Messages from ${sender} on ${port.name} fail authentication: they are unsigned, signed with another key, or replayed.`,
      remedy:
        'Give both ends the same sa_file, spp and active_key_id. If the sender is not yours, find out whose it is.',
    }),
  },
  {
    code: 'unacceptable_master',
    reasons: ['unacceptable_master'],
    explain: ({ port }, sender) => ({
      cause: `The master at ${sender} on ${port.name} is ruled out by acceptable_masters or clock_class_threshold.`,
      remedy: `See its identity and class with "kptpd scan -i ${port.name}". Mend its time source, or widen those options.`,
    }),
  },
  {
    code: 'grant_refused',
    reasons: ['grant_refused'],
    explain: ({ port }, sender) => ({
      cause: `${sender} refuses unicast service to ${port.name}.`,
      remedy:
        'Set unicast_listen 1 on that master, check that it has room for another client, or ask for slower rates.',
    }),
  },
  {
    code: 'too_many_steps',
    reasons: ['too_many_steps'],
    explain: ({ port }, sender) => ({
      cause: `The master at ${sender} on ${port.name} is more hops from its grandmaster than maxStepsRemoved allows.`,
      remedy: 'Raise maxStepsRemoved. If the chain is not that long, look for a loop of boundary clocks.',
    }),
  },
  {
    code: 'delay_mechanism_mismatch',
    reasons: ['other_delay_mechanism'],
    spoilsDelay: true,
    explain: ({ port }, sender) => ({
      cause: `${port.name} measures delay with ${port.delayMechanism}, but ${sender} uses ${port.delayMechanism === 'E2E' ? 'P2P' : 'E2E'}.`,
      remedy: 'Set the same delay_mechanism on every clock on this link.',
    }),
  },
  {
    code: 'several_peers',
    reasons: ['several_peers'],
    spoilsDelay: true,
    explain: ({ port }, sender) => ({
      cause: `Several peers, among them ${sender}, answer peer delay requests on ${port.name}: the switch between them does not speak P2P.`,
      remedy: 'Use delay_mechanism E2E on every clock behind that switch, or connect the two clocks directly.',
    }),
  },
  {
    code: 'other_domains',
    reasons: ['other_domain'],
    commonplace: true,
    explain: ({ port, node }) => ({
      cause: `${port.name} hears no master in domain ${node.domainNumber}, only PTP in domain${port.otherDomains.length > 1 ? 's' : ''} ${port.otherDomains.join(', ')}.`,
      remedy: `Set domainNumber to your master's, such as "--domainNumber ${port.otherDomains[0]}". "kptpd scan -i ${port.name}" lists the masters.`,
    }),
  },
  {
    code: 'other_transport_specific',
    reasons: ['other_transport_specific'],
    commonplace: true,
    explain: ({ port, settings }, sender) => ({
      cause: `${sender} on ${port.name} sends a transportSpecific other than ${settings.transportSpecific}, as gPTP (802.1AS) devices do.`,
      remedy: 'Switch the master to the default PTP profile, or set transportSpecific to match it.',
    }),
  },
  {
    code: 'ptp_v1',
    reasons: ['ptp_v1'],
    commonplace: true,
    explain: ({ port }, sender) => ({
      cause: `${port.name} hears PTPv1 from ${sender}, and no version 2 master. The versions do not work together.`,
      remedy: 'Turn PTPv2 on in the master (on Dante devices, AES67 mode does), or add a version 2 master.',
    }),
  },
  {
    code: 'unreadable_messages',
    reasons: ['malformed', 'unknown_version', 'too_many_tlvs'],
    commonplace: true,
    explain: ({ port }, sender) => ({
      cause: `${sender} sends packets to ${port.name} that are not valid PTPv2.`,
      remedy: `Look at them with "tshark -i ${port.name} -V -Y ptp".`,
    }),
  },
];

function applyRule(rule: DropRule, portCase: PortCase, lacksMaster: boolean): Finding[] {
  const { port, node, history } = portCase;
  const windowSeconds = Math.max(RECENT_SECONDS, announceTimeoutSeconds(portCase));
  const reason = rule.reasons.find((each) => (port.dropAgeSeconds[each] ?? windowSeconds) < windowSeconds);
  if (!reason || (rule.commonplace && !lacksMaster)) return [];
  const failsToLock = node.parent?.portName === port.name && node.state !== 'locked';
  return [
    {
      code: rule.code,
      alarm: rule.spoilsDelay ? failsToLock : lacksMaster,
      port: port.name,
      ...rule.explain(portCase, history.lastDropSender(port.name, reason) ?? 'a peer'),
    },
  ];
}

/** What the packets that a port has lately dropped reveal. */
export function dropFindings(portCase: PortCase, lacksMaster: boolean): Finding[] {
  return RULES.flatMap((rule) => applyRule(rule, portCase, lacksMaster));
}
