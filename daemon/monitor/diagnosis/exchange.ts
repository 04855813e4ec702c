// The first step that fails in the exchange with the master that a port follows.
import { GPTP_NO_GRANDMASTER_PRIORITY } from '../../../protocol/gptp/settings.ts';
import type { DropReason, Exchange } from '../../../protocol/snapshot.ts';
import type { MessageType } from '../../../protocol/wire/messages.ts';
import type { PortCounter } from '../history.ts';
import type { Finding } from './finding.ts';
import { firewallAdvice } from './interface.ts';
import { type PortCase, trafficName } from './port-case.ts';

type Explanation = Pick<Finding, 'cause' | 'remedy'>;

const MIN_TIMEOUT_SECONDS = 3;
/** A master that restarts may send one Announce before it stops, and two more before its first Sync. */
const ANNOUNCES_WITHOUT_SYNC = 4;
/**
 * Intervals without a message before an alarm. A few lost packets are no fault, least of all while the clock is locked.
 */
const TIMEOUT_INTERVALS = { locked: 30, otherwise: 5 };

/** A message that is dropped for one of these may be the one that is missing. */
const EXPLAINING_DROPS: readonly DropReason[] = [
  'malformed',
  'unknown_version',
  'too_many_tlvs',
  'unauthenticated',
  'replayed',
  'no_timestamp',
  'other_transport_specific',
  'other_domain',
];

/** What the counters show of one kind of exchange. */
class Evidence {
  readonly portCase: PortCase;
  readonly master: string;
  readonly timeoutSeconds: number;

  constructor(portCase: PortCase, master: string, intervalSeconds: number) {
    const intervals = TIMEOUT_INTERVALS[portCase.node.state === 'locked' ? 'locked' : 'otherwise'];
    this.portCase = portCase;
    this.master = master;
    this.timeoutSeconds = Math.max(MIN_TIMEOUT_SECONDS, intervals * intervalSeconds);
  }

  get where(): string {
    return `from ${this.master} on ${this.portCase.port.name}`;
  }

  waitedSeconds(type: MessageType): number {
    return this.portCase.port.masterMessageAgeSeconds[type] ?? this.portCase.history.secondsWithMaster();
  }

  /** Whether the exchange has stopped while the master's Syncs still come. */
  isStalled(exchange: Exchange): boolean {
    const { port, history } = this.portCase;
    const ageSeconds = port.exchangeAgeSeconds[exchange] ?? history.secondsWithMaster();
    // After an outage the exchange is old, but has had no chance to fail.
    const triedSeconds = port.syncsSinceExchange[exchange] * port.syncIntervalSeconds;
    return Math.min(ageSeconds - this.waitedSeconds('Sync'), 2 * triedSeconds) > this.timeoutSeconds;
  }

  comesFromMaster(type: MessageType): boolean {
    return (this.portCase.port.masterMessageAgeSeconds[type] ?? Infinity) < this.timeoutSeconds;
  }

  /** Whether the counter has risen lately, for any sender or recipient. */
  rises(counter: PortCounter): boolean {
    return this.portCase.history.secondsSince(this.portCase.port.name, counter) < this.timeoutSeconds;
  }

  drops(reason: DropReason): boolean {
    return (this.portCase.port.dropAgeSeconds[reason] ?? Infinity) < this.timeoutSeconds;
  }

  /** The explanation for a message that arrives but is unusable. */
  senderAtFault(cause: string): Explanation {
    const { name } = this.portCase.port;
    return {
      cause,
      remedy: `The fault is in the master, or in a switch that rewrites PTP. "tshark -i ${name} -V -Y ptp" shows the messages.`,
    };
  }

  /** The explanation for a message that is missing. It names any drops that may account for it. */
  missing(cause: string, remedy: string): Explanation {
    const { port, history } = this.portCase;
    const dropReason = EXPLAINING_DROPS.find(
      (reason) => this.drops(reason) && history.lastDropSender(port.name, reason) === this.master,
    );
    if (dropReason === undefined) return { cause, remedy };
    return this.senderAtFault(`${cause} Messages from there are being dropped as ${dropReason}.`);
  }
}

function noSync(evidence: Evidence): Explanation | undefined {
  const { portCase, where } = evidence;
  // A master that has stopped altogether is about to be given up, and no firewall is to blame.
  const announceLimitSeconds = evidence.waitedSeconds('Sync') / 2 + 2 ** portCase.settings.logAnnounceInterval;
  if (evidence.waitedSeconds('Announce') > announceLimitSeconds) return undefined;
  if (portCase.port.announcesSinceSync < ANNOUNCES_WITHOUT_SYNC) return undefined;
  if (portCase.settings.follow_up_info && portCase.node.grandmaster?.priority1 === GPTP_NO_GRANDMASTER_PRIORITY) {
    return {
      cause: `Announce arrives ${where}, but its priority1 of 255 says that no clock there can be grandmaster.`,
      remedy: 'Connect a grandmaster. To serve that device from here, set clientOnly 0.',
    };
  }
  if (evidence.rises('Sync') && !evidence.drops('no_timestamp') && !portCase.settings.unicastMasters) {
    return evidence.senderAtFault(`Announce arrives ${where}, but every Sync has another port identity.`);
  }
  const grant = portCase.settings.unicastMasters ? 'Check that the master grants Sync. ' : '';
  return evidence.missing(`Announce arrives ${where}, but no Sync.`, grant + firewallAdvice(portCase, 'Sync'));
}

function noFollowUp(evidence: Evidence): Explanation {
  const cause = `Sync arrives ${evidence.where}, but`;
  if (evidence.rises('Follow_Up') || evidence.comesFromMaster('Follow_Up')) {
    const field = evidence.comesFromMaster('Follow_Up') ? 'sequence number' : 'port identity';
    return evidence.senderAtFault(`${cause} no Follow_Up has its ${field}.`);
  }
  return evidence.missing(
    `${cause} not the Follow_Up that carries its time.`,
    "Read the master's log: most likely it gets no transmit timestamps from its network driver.",
  );
}

function noDelayResponse(evidence: Evidence): Explanation | undefined {
  const { portCase, where } = evidence;
  const { delayMechanism, name } = portCase.port;
  const [request, response] =
    delayMechanism === 'E2E' ? (['Delay_Req', 'Delay_Resp'] as const) : (['Pdelay_Req', 'Pdelay_Resp'] as const);
  const cause = `Sync arrives ${where}, but our ${request}`;
  // A request that cannot leave has a finding of its own.
  if (evidence.rises('send_failed')) return undefined;
  if (evidence.comesFromMaster(response)) {
    if (evidence.rises('transmit_stamp_lost')) {
      return {
        cause: `${cause} gets no transmit timestamp.`,
        remedy: `See whether "ethtool -T ${name}" lists software-transmit.`,
      };
    }
    if (delayMechanism === 'E2E') return undefined;
    const answered = `Our ${request} on ${name} is answered, but no Pdelay_Resp_Follow_Up`;
    if (evidence.rises('Pdelay_Resp_Follow_Up')) return evidence.senderAtFault(`${answered} matches the answer.`);
    return evidence.missing(`${answered} comes.`, "Read the peer's log: most likely it gets no transmit timestamps.");
  }
  if (evidence.drops('unmatched')) {
    return evidence.senderAtFault(`${cause} gets a ${response} with the wrong sequence number, or seconds too late.`);
  }
  if (evidence.rises(response) && (delayMechanism === 'P2P' || !evidence.rises(request))) {
    return evidence.senderAtFault(`${cause} gets no answer of its own: each ${response} has a wrong port identity.`);
  }
  if (evidence.comesFromMaster('Pdelay_Resp_Follow_Up')) {
    return evidence.missing(
      `${cause} gets no ${response}, though its Pdelay_Resp_Follow_Up comes.`,
      firewallAdvice(portCase, response),
    );
  }
  // Under gPTP every message takes the way by which Sync does arrive, so nothing filters them.
  const assume = 'set initial_delay to the one-way delay in nanoseconds';
  if (portCase.settings.follow_up_info) {
    return evidence.missing(
      `${cause} gets no ${response}.`,
      `Some automotive masters answer none. Turn that on in the master, or ${assume}.`,
    );
  }
  return evidence.missing(
    `${cause} gets no ${response}.`,
    `Check that ${trafficName(portCase, 'event')} gets to the master, past its firewall and its rp_filter, and that it uses delay_mechanism ${delayMechanism}. If it never answers, ${assume}.`,
  );
}

export function missingMessage(portCase: PortCase): Finding | undefined {
  const { port, node } = portCase;
  if (node.parent?.portName !== port.name) return undefined;
  const syncs = new Evidence(portCase, node.parent.address, port.syncIntervalSeconds);
  const delays = new Evidence(portCase, node.parent.address, port.delayRequestIntervalSeconds);
  const alarm = (code: Finding['code'], explanation: Explanation | undefined): Finding | undefined =>
    explanation && { code, alarm: true, port: port.name, ...explanation };
  // Around a leap second, this node itself drops the messages.
  if (syncs.drops('stale_timestamp')) return undefined;
  if (syncs.waitedSeconds('Sync') > syncs.timeoutSeconds) return alarm('no_sync', noSync(syncs));
  if (syncs.isStalled('sync')) return alarm('no_follow_up', noFollowUp(syncs));
  // End to end, no request is sent before a Sync is complete.
  const hasAsked = port.exchangeAgeSeconds.sync !== undefined && !port.isDelayAssumed;
  return hasAsked && delays.isStalled('delay') ? alarm('no_delay_response', noDelayResponse(delays)) : undefined;
}
