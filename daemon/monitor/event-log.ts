import type { DropReason, EventOf, NodeEvent } from '../../protocol/snapshot.ts';
import { formatClockIdentity, formatPortIdentity } from '../../protocol/wire/identity.ts';
import { toSeconds } from '../../servo/units.ts';
import { formatOffset } from '../../text/format.ts';
import type { Log } from '../log/log.ts';
import type { Finding, FindingCode } from './diagnosis/finding.ts';

/** Drops that a healthy network causes all the time. */
const ROUTINE_DROPS: ReadonlySet<DropReason> = new Set([
  'other_domain',
  'own_message',
  'stale_timestamp',
  'no_timestamp',
  'duplicate',
  'unmatched',
  'loop',
]);

/** The transport logs these itself, the moment they come and go. */
const LINK_ALARMS: readonly FindingCode[] = ['link_down', 'port_taken'];

/** Notices that tell of an event which an operator will want to find later. */
const LOGGED_NOTICES: readonly FindingCode[] = ['client_silent', 'client_offset', 'other_daemon'];

function kindOf({ alarm }: Finding): string {
  return alarm ? 'alarm' : 'notice';
}

function describeMaster({ parent, grandmaster }: EventOf<'master'>): string {
  if (!grandmaster) return 'no master';
  const named = `${formatClockIdentity(grandmaster.identity)} (class ${grandmaster.clockClass})`;
  if (!parent) return `no better master: the grandmaster is this node, ${named}`;
  return `${parent.portName}: following ${formatPortIdentity(parent.portIdentity)} at ${parent.address}, grandmaster ${named}`;
}

function describeLeap({ leap, phase }: EventOf<'leap'>): string {
  if (leap === 0) return 'leap second withdrawn';
  const change = leap > 0 ? 'added' : 'removed';
  return phase === 'applied' ? `leap second ${change}` : `a leap second will be ${change} at midnight UTC`;
}

/** Logs the node's events, and each alarm when it is raised and when it clears. */
export class EventLog {
  private readonly log: Log;
  private readonly loggedDrops = new Set<DropReason>();
  private alarms = new Map<string, Finding>();

  constructor(log: Log) {
    this.log = log;
  }

  onEvent(event: NodeEvent): void {
    switch (event.kind) {
      case 'drop':
        if (!this.loggedDrops.has(event.reason)) this.logFirstDrop(event);
        break;
      case 'state':
        this.log.info(`state: ${event.state}`);
        break;
      case 'portState':
        this.log.info(`${event.portName}: ${event.from} -> ${event.to}`);
        break;
      case 'master':
        this.log.info(describeMaster(event));
        break;
      case 'step':
        this.log.info(`stepped the clock by ${formatOffset(toSeconds(event.stepNs))}`);
        break;
      case 'jump':
        this.log.warning(
          `the time of ${formatPortIdentity(event.source)} at ${event.address} jumped by ${formatOffset(event.jumpSeconds)}`,
        );
        break;
      case 'leap':
        this.log.info(describeLeap(event));
        break;
    }
  }

  onDiagnosis(diagnosis: readonly Finding[]): void {
    const raised = diagnosis.filter(({ alarm, code }) =>
      alarm ? !LINK_ALARMS.includes(code) : LOGGED_NOTICES.includes(code),
    );
    const alarms = new Map(raised.map((finding) => [`${finding.alarm} ${finding.code} ${finding.port}`, finding]));
    for (const [key, finding] of this.alarms) {
      const { code, port } = finding;
      if (!alarms.has(key)) this.log.info(`${kindOf(finding)} ${code}${port === null ? '' : ` on ${port}`} cleared`);
    }
    for (const [key, finding] of alarms) {
      const { code, cause, remedy } = finding;
      if (!this.alarms.has(key)) this.log.warning(`${kindOf(finding)} ${code}: ${cause} ${remedy}`);
    }
    this.alarms = alarms;
  }

  private logFirstDrop({ portName, reason, from }: EventOf<'drop'>): void {
    this.loggedDrops.add(reason);
    const what = reason === 'ptp_v1' ? `ignoring PTPv1 from ${from}` : `dropped a packet from ${from} (${reason})`;
    this.log[ROUTINE_DROPS.has(reason) ? 'debug' : 'info'](`${portName}: ${what}; more of these are only counted`);
  }
}
