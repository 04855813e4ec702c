import type { PortState } from '../../protocol/port/state-machine.ts';
import type { DropReason, NodeSnapshot, PortSnapshot, SyncState, TimeProperties } from '../../protocol/snapshot.ts';
import { followsOthers, leadsOthers } from '../../protocol/time/agreement.ts';
import { isVouchedFor, type Trust } from '../../protocol/time/provenance.ts';
import { errorWithout } from '../../protocol/wire/accuracy-tlv.ts';
import { formatClockIdentity, formatPortIdentity } from '../../protocol/wire/identity.ts';
import type { Grandmaster, MessageType } from '../../protocol/wire/messages.ts';
import type { PathDelays } from '../../servo/servo.ts';
import type { ServoName } from '../../servo/settings.ts';
import type { SecondsPerSecond } from '../../servo/units.ts';
import type {
  NetworkTransport,
  TimestampSource,
  TransportDropReason,
  TransportStatus,
} from '../../transport/transport.ts';
import type { ClockKind } from '../clock/daemon-clock.ts';
import { type ClientStatus, clientStatus, type ExpectedClient, expectedClients } from './client-status.ts';
import type { Finding, FindingCode } from './diagnosis/finding.ts';
import { type SourceStatus, sourceStatus } from './source-status.ts';
import type { DaemonView } from './view.ts';

export const STATUS_VERSION = 1;

export interface PortStatus {
  readonly name: string;
  readonly state: PortState;
  readonly transport: NetworkTransport;
  readonly delayMechanism: 'E2E' | 'P2P';
  readonly peerDelaySeconds: number | null;
  readonly neighborRateRatio: number | null;
  readonly asCapable: boolean;
  readonly receiveStamps: TimestampSource;
  readonly transmitStamps: TimestampSource;
  readonly foreignMasterCount: number;
  readonly grantCount: number;
  readonly clients: readonly ClientStatus[];
  readonly otherDomains: readonly number[];
  readonly received: Readonly<Record<MessageType, number>>;
  readonly sent: Readonly<Record<MessageType, number>>;
  readonly dropped: Readonly<Record<DropReason | TransportDropReason, number>>;
}

interface EstimateStatus {
  readonly offsetSeconds: number | null;
  readonly uncertaintySeconds: number | null;
  readonly errorBoundSeconds: number | null;
  readonly skew: SecondsPerSecond | null;
  readonly skewUncertainty: SecondsPerSecond | null;
  readonly pathDelaySeconds: number | null;
  readonly jitterSeconds: number | null;
}

/** What `kptpd status --json` prints; docs/watch.md describes each field. Fields are only ever added. */
export interface Status extends EstimateStatus {
  readonly version: typeof STATUS_VERSION;
  readonly state: SyncState;
  readonly trust: Trust;
  readonly healthy: boolean;
  readonly relativeBoundSeconds: number | null;
  readonly hostOffsetSeconds: number;
  readonly frequency: SecondsPerSecond;
  readonly sampleAgeSeconds: number | null;
  readonly delays: PathDelays | null;
  readonly stepCount: number;
  readonly stepsAfterLockCount: number;
  readonly stepsRemoved: number;
  readonly clockIdentity: string;
  readonly domainNumber: number;
  readonly clock: ClockKind;
  readonly servo: ServoName;
  readonly grandmaster: (Omit<Grandmaster, 'identity'> & { readonly identity: string }) | null;
  readonly master: { readonly portIdentity: string; readonly address: string; readonly port: string } | null;
  readonly standbyFor: string | null;
  readonly sources: readonly SourceStatus[];
  readonly masterJumpCount: number;
  readonly timeProperties: TimeProperties;
  readonly ports: readonly PortStatus[];
  readonly expectedClients: readonly ExpectedClient[];
  readonly alarms: readonly FindingCode[];
  readonly diagnosis: readonly Finding[];
}

export function estimateStatus({ estimate, state, leader, sources }: NodeSnapshot): EstimateStatus {
  // A grandmaster is the reference, so it has no error by definition.
  const noError = state === 'grandmaster' ? 0 : null;
  const fromLeader = sources.find((each) => each.grandmaster === leader && each.offsetSeconds !== undefined);
  return {
    offsetSeconds: leader === undefined ? (estimate?.offsetSeconds ?? noError) : (fromLeader?.offsetSeconds ?? null),
    uncertaintySeconds: estimate?.uncertaintySeconds ?? noError,
    errorBoundSeconds: estimate?.errorBoundSeconds ?? noError,
    skew: estimate?.skew ?? null,
    skewUncertainty: estimate?.skewUncertainty ?? null,
    pathDelaySeconds: estimate?.pathDelaySeconds ?? null,
    jitterSeconds: estimate?.jitterSeconds ?? null,
  };
}

function relativeBoundSeconds(node: NodeSnapshot): number | null {
  if (leadsOthers(node)) return 0;
  return followsOthers(node) && node.estimate
    ? errorWithout(node.estimate, node.grandmasterError).errorBoundSeconds
    : null;
}

function portStatus(port: PortSnapshot, transport: TransportStatus): PortStatus {
  return {
    name: port.name,
    state: port.state,
    transport: transport.transport,
    delayMechanism: port.delayMechanism,
    peerDelaySeconds: port.peerDelaySeconds ?? null,
    neighborRateRatio: port.neighborRateRatio ?? null,
    asCapable: port.incapability === undefined,
    receiveStamps: transport.receiveStamps,
    transmitStamps: transport.transmitStamps,
    foreignMasterCount: port.foreignMasterCount,
    grantCount: port.grantCount,
    clients: port.clients.map(clientStatus),
    otherDomains: port.otherDomains,
    received: port.received,
    sent: port.sent,
    dropped: { ...port.dropped, ...transport.dropped },
  };
}

export function buildStatus(view: DaemonView, diagnosis: Finding[]): Status {
  const { node, clock, transports, configuration, delays } = view;
  const { grandmaster, parent } = node;
  const alarms = [...new Set(diagnosis.filter((finding) => finding.alarm).map((finding) => finding.code))];
  return {
    version: STATUS_VERSION,
    state: node.state,
    trust: node.trust,
    healthy: isVouchedFor(node.trust) && node.state !== 'holdover' && alarms.length === 0,
    ...estimateStatus(node),
    relativeBoundSeconds: relativeBoundSeconds(node),
    hostOffsetSeconds: clock.hostOffsetSeconds,
    frequency: node.frequency,
    sampleAgeSeconds: node.sampleAgeSeconds ?? null,
    delays: delays ?? null,
    stepCount: node.stepCount,
    stepsAfterLockCount: node.stepsAfterLockCount,
    stepsRemoved: node.stepsRemoved,
    clockIdentity: formatClockIdentity(node.clockIdentity),
    domainNumber: node.domainNumber,
    clock: clock.kind,
    servo: configuration.node.clock_servo,
    grandmaster: grandmaster ? { ...grandmaster, identity: formatClockIdentity(grandmaster.identity) } : null,
    master: parent
      ? { portIdentity: formatPortIdentity(parent.portIdentity), address: parent.address, port: parent.portName }
      : null,
    standbyFor: node.leader === undefined ? null : formatClockIdentity(node.leader),
    sources: node.sources.map(sourceStatus),
    masterJumpCount: node.jumpCount,
    timeProperties: node.timeProperties,
    ports: node.ports.flatMap((port, index) => (transports[index] ? portStatus(port, transports[index]) : [])),
    expectedClients: expectedClients(view),
    alarms,
    diagnosis,
  };
}

export function hasFinding({ diagnosis }: Status, code: FindingCode): boolean {
  return diagnosis.some((finding) => finding.code === code);
}

/** Whether the daemon vouches for its time. One of an earlier release, still running after an upgrade, has no `trust`. */
export function hasTime({ trust, healthy }: Status): boolean {
  return trust === undefined ? healthy : isVouchedFor(trust);
}
