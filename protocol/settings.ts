import { DEFAULT_DISCIPLINE_SETTINGS, type DisciplineSettings } from '../servo/settings.ts';
import type { ClientName } from './clients/client.ts';
import { DEFAULT_GPTP_SETTINGS, type GptpSettings } from './gptp/settings.ts';
import type { Address } from './link.ts';
import type { ClockIdentity } from './wire/identity.ts';

/** Settings of the whole node. Each field is named as its option is. */
export interface NodeSettings extends DisciplineSettings {
  readonly domainNumber: number;
  readonly priority1: number;
  readonly priority2: number;
  readonly clockClass: number;
  readonly clockAccuracy: number;
  readonly offsetScaledLogVariance: number;
  readonly clientOnly: boolean;
  /** Without it the node passes time on, but never serves its own (802.1AS). */
  readonly gmCapable: boolean;
  readonly maxStepsRemoved: number;
  /** A grandmaster whose clockClass is worse (higher) is not followed. */
  readonly clock_class_threshold: number;
  /** If not empty, only these clocks are followed as the immediate master. */
  readonly acceptable_masters: readonly ClockIdentity[];
  /** With `standard`, only the master that wins the standard's selection is measured. */
  readonly source_selection: 'measured' | 'standard';
  /** As 2020-01-01, or empty for none. The node does not serve its own time while its clock reads an earlier date. */
  readonly earliest_date: string;
  /** The node does not serve its own time until another program has synchronised the clock. */
  readonly wait_for_synchronised_clock: boolean;
  /** As grandmaster, take the class, accuracy, time source, UTC offset and leap flags from the host's kernel. */
  readonly quality_from_host: boolean;
  /** Let the clock apply a leap second itself, where it can. */
  readonly kernel_leap: boolean;
  /** Seconds of TAI minus UTC, unless a master knows better. As grandmaster, we announce it and the fields below. */
  readonly utc_offset: number;
  readonly timeSource: number;
  /** Serve TAI instead of UTC. */
  readonly ptpTimescale: boolean;
  readonly currentUtcOffsetValid: boolean;
  readonly timeTraceable: boolean;
  readonly frequencyTraceable: boolean;
  readonly leap61: boolean;
  readonly leap59: boolean;
  /** These four only describe the node to management messages. The first is an OUI. */
  readonly manufacturerIdentity: number;
  readonly productDescription: string;
  readonly revisionData: string;
  readonly userDescription: string;
}

/** The masters that a port asks for unicast service. */
export interface UnicastMasterTable {
  readonly addresses: readonly Address[];
  readonly logQueryInterval: number;
  /** Where peer delay requests go, if not to the link's multicast address. */
  readonly peerAddress?: Address | undefined;
}

export interface SecurityKey {
  readonly id: number;
  /** Bytes of HMAC-SHA256 that a message carries. */
  readonly icvLength: 16 | 32;
  readonly secret: Buffer;
}

export interface SecurityAssociation {
  readonly spp: number;
  readonly keys: readonly SecurityKey[];
  /** How far a sequence number may run ahead of the last one accepted; 0 turns the replay check off. */
  readonly seqid_window: number;
  /** Leave correctionField out of the HMAC, so that transparent clocks may change it. */
  readonly allow_mutable: boolean;
}

export interface Authentication {
  readonly association: SecurityAssociation;
  readonly activeKeyId: number;
}

/** Settings of one port. Each field is named as its option is, except the last two, which gather several. */
export interface PortSettings extends GptpSettings {
  readonly logAnnounceInterval: number;
  readonly logSyncInterval: number;
  readonly logMinDelayReqInterval: number;
  readonly logMinPdelayReqInterval: number;
  readonly announceReceiptTimeout: number;
  readonly serverOnly: boolean;
  /** Decides between paths to one grandmaster, before their measurements do; lower wins. */
  readonly localPriority: number;
  /** While the port stands by for a better grandmaster, it still sends this node's time, flagged as an alternate's. */
  readonly alternate_master: boolean;
  /** Nanoseconds by which the path from the master is longer than the mean. */
  readonly delayAsymmetry: number;
  /** Nanoseconds from the wire to the receive timestamp. */
  readonly ingressLatency: number;
  /** Nanoseconds from the transmit timestamp to the wire. */
  readonly egressLatency: number;
  readonly delay_mechanism: 'E2E' | 'P2P' | 'Auto';
  /** Nanoseconds of one-way delay to assume while the master answers no delay request; 0 assumes none. */
  readonly initial_delay: number;
  readonly path_trace_enabled: boolean;
  readonly optional_tlvs: boolean | 'auto';
  readonly transportSpecific: number;
  readonly ignore_transport_specific: boolean;
  readonly ptp_minor_version: number;
  readonly hybrid_e2e: boolean;
  /** If not empty, everything that would be multicast goes to each of these instead. */
  readonly unicast_peers: readonly Address[];
  readonly unicast_listen: boolean;
  /** Seconds. */
  readonly unicast_req_duration: number;
  readonly inhibit_multicast_service: boolean;
  readonly net_sync_monitor: boolean;
  readonly primed_exchange: boolean | 'auto';
  readonly expected_clients: readonly ClientName[];
  /** With `nsm`, clients get NetSync Monitor requests beside the standard messages. */
  readonly measure_clients: 'off' | 'standard' | 'nsm';
  readonly unicastMasters: UnicastMasterTable | undefined;
  readonly authentication: Authentication | undefined;
}

export const DEFAULT_NODE_SETTINGS: NodeSettings = {
  ...DEFAULT_DISCIPLINE_SETTINGS,
  domainNumber: 0,
  priority1: 128,
  priority2: 128,
  clockClass: 248,
  clockAccuracy: 0xfe,
  offsetScaledLogVariance: 0xffff,
  clientOnly: false,
  gmCapable: true,
  maxStepsRemoved: 255,
  clock_class_threshold: 248,
  acceptable_masters: [],
  source_selection: 'measured',
  earliest_date: '2020-01-01',
  wait_for_synchronised_clock: false,
  quality_from_host: false,
  kernel_leap: true,
  utc_offset: 37,
  timeSource: 0xa0,
  ptpTimescale: false,
  currentUtcOffsetValid: false,
  timeTraceable: false,
  frequencyTraceable: false,
  leap61: false,
  leap59: false,
  manufacturerIdentity: 0,
  productDescription: ';kptpd;',
  revisionData: ';;',
  userDescription: '',
};

export const DEFAULT_PORT_SETTINGS: PortSettings = {
  ...DEFAULT_GPTP_SETTINGS,
  logAnnounceInterval: 1,
  logSyncInterval: 0,
  logMinDelayReqInterval: 0,
  logMinPdelayReqInterval: 0,
  announceReceiptTimeout: 3,
  serverOnly: false,
  localPriority: 128,
  alternate_master: false,
  delayAsymmetry: 0,
  ingressLatency: 0,
  egressLatency: 0,
  delay_mechanism: 'E2E',
  initial_delay: 0,
  path_trace_enabled: true,
  optional_tlvs: 'auto',
  transportSpecific: 0,
  ignore_transport_specific: false,
  ptp_minor_version: 0,
  hybrid_e2e: false,
  unicast_peers: [],
  unicast_listen: false,
  unicast_req_duration: 3600,
  inhibit_multicast_service: false,
  net_sync_monitor: false,
  primed_exchange: 'auto',
  expected_clients: [],
  measure_clients: 'off',
  unicastMasters: undefined,
  authentication: undefined,
};

/** Whether the port sends TLVs that its profile does not demand. Some gPTP devices drop a message that has one. */
export function sendsOptionalTlvs({ optional_tlvs, follow_up_info }: PortSettings): boolean {
  return optional_tlvs === 'auto' ? !follow_up_info : optional_tlvs;
}

/** Whether the port asks for primed exchanges, and agrees to them. gPTP defines no unicast. */
export function primesExchanges(settings: PortSettings): boolean {
  const { primed_exchange, follow_up_info } = settings;
  return primed_exchange === 'auto' ? !follow_up_info && sendsOptionalTlvs(settings) : primed_exchange;
}

export function mayBeGrandmaster({ clientOnly, gmCapable }: NodeSettings): boolean {
  return gmCapable && !clientOnly;
}

export function earliestDateNs({ earliest_date }: NodeSettings): bigint | undefined {
  return earliest_date ? BigInt(Date.parse(earliest_date)) * 1_000_000n : undefined;
}
