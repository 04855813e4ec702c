import { DEFAULT_GPTP_SETTINGS, type GptpSettings } from '../../protocol/gptp/settings.ts';
import {
  DEFAULT_NODE_SETTINGS,
  DEFAULT_PORT_SETTINGS,
  type NodeSettings,
  type PortSettings,
} from '../../protocol/settings.ts';
import { SERVO_NAMES } from '../../servo/settings.ts';
import { DEFAULT_TRANSPORT_SETTINGS, type TransportSettings } from '../../transport/transport.ts';
import { type DaemonSettings, DEFAULT_DAEMON_SETTINGS } from './daemon-settings.ts';
import { PROFILE_NAMES, type ProfileName } from './profiles.ts';
import * as is from './value-types.ts';

export interface Option<Name = keyof OptionValues> {
  readonly name: Name;
  readonly type: is.ValueType<unknown>;
  readonly default: unknown;
  /** A port's option may also stand in `[global]` or be a flag, and is then the default of every port. */
  readonly scope: 'global' | 'port';
  /** Whether a change takes effect on a reload, or only on a restart. */
  readonly change: 'reload' | 'restart';
  readonly help: string;
}

/** The compiler demands one row for each setting, with a type that yields that setting's values. */
type Rows<Settings> = {
  readonly [Name in keyof Settings]: readonly [is.ValueType<NonNullable<Settings[Name]>>, Option['change'], string];
};

function table<Settings>(scope: Option['scope'], defaults: Settings, rows: Rows<Settings>): Option<keyof Settings>[] {
  return (Object.keys(rows) as (keyof Settings)[]).map((name) => {
    const [type, change, help] = rows[name];
    return { name, type, default: defaults[name], scope, change, help };
  });
}

/** Options that refer to settings elsewhere: in a profile, a table or the key file. */
interface References {
  readonly profile: ProfileName;
  readonly unicast_master_table: number;
  readonly spp: number;
  readonly active_key_id: number;
}

interface Files {
  readonly sa_file: string;
}

type PlainPortSettings = Omit<PortSettings, 'unicastMasters' | 'authentication'>;

/** Every option's value, by name. */
export type OptionValues = NodeSettings & DaemonSettings & Files & PlainPortSettings & References & TransportSettings;

const byte = is.integer(0, 255);
const nanoseconds = is.integer(-is.INT32_MAX - 1, is.INT32_MAX);

// biome-ignore format: one row to a line
export const NODE_OPTIONS = table<NodeSettings>('global', DEFAULT_NODE_SETTINGS, {
  domainNumber: [byte, 'restart', 'The PTP domain; messages of other domains are ignored'],
  clientOnly: [is.boolean, 'reload', 'Never be grandmaster, and serve time only on serverOnly ports'],
  gmCapable: [is.boolean, 'reload', 'With 0, never be grandmaster, but pass time on'],
  priority1: [byte, 'reload', 'Decides first which clock is grandmaster; lower wins'],
  priority2: [byte, 'reload', 'Decides between grandmasters of equal quality; lower wins'],
  clockClass: [byte, 'reload', 'Traceability of our own time; under 128, this clock follows no other'],
  clockAccuracy: [is.hexadecimal(0, 0xff), 'reload', "Accuracy of our own time, in the standard's code"],
  offsetScaledLogVariance: [is.hexadecimal(0, 0xffff), 'reload', "Stability of our own clock, in the standard's code"],
  maxStepsRemoved: [is.integer(2, 255), 'reload', 'Ignore a master this many hops from its grandmaster, or more'],
  clock_class_threshold: [is.integer(6, 255), 'reload', 'Ignore a grandmaster whose clockClass is higher'],
  acceptable_masters: [is.listOf(is.clockIdentity), 'reload', 'Follow only these clocks as the immediate master'],
  source_selection: [is.oneOf('measured', 'standard'), 'reload', "Measure every master, take the best path and outvote a false grandmaster; or only follow the standard's choice"],
  clock_servo: [is.oneOf(...SERVO_NAMES), 'restart', 'The estimator; all but kalman are baselines for comparison'],
  free_running: [is.boolean, 'restart', 'Measure the offset, and leave the clock alone'],
  first_step_threshold: [is.real(0), 'reload', 'At first lock, step an offset of more seconds than this; 0 never steps'],
  step_threshold: [is.real(0), 'reload', 'Later, step an offset of more seconds than this; 0 never steps'],
  max_step: [is.real(0), 'reload', 'Refuse a step of more seconds than this; 0 allows any'],
  earliest_date: [is.orOff(is.date), 'restart', 'Neither serve our own time, nor set the system clock, with an earlier date'],
  wait_for_synchronised_clock: [is.boolean, 'reload', 'Do not serve our own time until the kernel says that the clock is synchronised'],
  quality_from_host: [is.boolean, 'reload', "As grandmaster, announce the class, accuracy, time source, UTC offset and leap that the host's kernel shows"],
  max_frequency: [is.integer(0, is.INT32_MAX), 'reload', "Largest frequency correction in ppb; 0 is the clock's own limit"],
  drift_allowance: [is.real(0), 'reload', 'Parts per billion by which the error bound lets the frequency drift'],
  holdover_limit: [is.real(0), 'reload', 'Seconds without a master before the clock counts as unlocked'],
  pi_proportional_const: [is.real(0), 'reload', 'Proportional gain of the pi servo; 0 derives it from the Sync interval'],
  pi_integral_const: [is.real(0), 'reload', 'Integral gain of the pi servo; 0 derives it from the Sync interval'],
  kernel_leap: [is.boolean, 'reload', 'Let the kernel apply a leap second'],
  ptpTimescale: [is.boolean, 'reload', 'As grandmaster, serve TAI instead of UTC; expect TAI of a master that sends no Announce'],
  utc_offset: [is.integer(0, 0x7fff), 'reload', 'Seconds of TAI minus UTC, to announce, and to use where a master is not sure of a smaller one'],
  currentUtcOffsetValid: [is.boolean, 'reload', 'As grandmaster, announce that utc_offset is known to be right'],
  timeSource: [is.hexadecimal(0x10, 0xfe), 'reload', 'As grandmaster, announce this source: 0x20 GNSS, 0x50 NTP, 0xA0 none'],
  timeTraceable: [is.boolean, 'reload', 'As grandmaster, announce time traceable to a primary reference'],
  frequencyTraceable: [is.boolean, 'reload', 'As grandmaster, announce frequency traceable to a primary reference'],
  leap61: [is.boolean, 'reload', 'As grandmaster, announce that this UTC day ends with an extra second'],
  leap59: [is.boolean, 'reload', 'As grandmaster, announce that this UTC day ends a second early'],
  manufacturerIdentity: [is.oui, 'reload', "For pmc: the maker's OUI"],
  productDescription: [is.freeText, 'reload', 'For pmc: maker;model;serial number'],
  revisionData: [is.freeText, 'reload', 'For pmc: the revisions of hardware;firmware;software'],
  userDescription: [is.freeText, 'reload', 'For pmc: name;location'],
});

/** The daemon has a status in which to show its clients' offsets. A host of the library must ask for them. */
const PORT_DEFAULTS: PortSettings = { ...DEFAULT_PORT_SETTINGS, measure_clients: 'standard' };

// biome-ignore format: one row to a line
const IEEE_1588_OPTIONS = table<Omit<PlainPortSettings, keyof GptpSettings>>('port', PORT_DEFAULTS, {
  serverOnly: [is.boolean, 'reload', 'Never take time through this port'],
  localPriority: [is.integer(1, 255), 'reload', 'Decides between paths to one grandmaster, before their measurements do; lower wins'],
  alternate_master: [is.boolean, 'reload', "As a standby grandmaster, keep sending, so as to count in kptpd clients' vote"],
  logSyncInterval: [is.logInterval, 'reload', 'Send a Sync every 2^N seconds'],
  logAnnounceInterval: [is.logInterval, 'reload', 'Send an Announce every 2^N seconds'],
  logMinDelayReqInterval: [is.logInterval, 'reload', 'Let clients send a Delay_Req every 2^N seconds'],
  logMinPdelayReqInterval: [is.logInterval, 'reload', 'Send a Pdelay_Req every 2^N seconds'],
  announceReceiptTimeout: [is.integer(2, 255), 'reload', 'Give up a master after this many missed Announces'],
  delay_mechanism: [is.oneOf('E2E', 'P2P', 'Auto'), 'reload', 'Measure delay to the master, to the neighbour, or as the neighbour does'],
  delayAsymmetry: [nanoseconds, 'reload', 'Nanoseconds by which the path from the master is longer than the mean'],
  ingressLatency: [nanoseconds, 'reload', 'Nanoseconds from the wire to the receive timestamp'],
  egressLatency: [nanoseconds, 'reload', 'Nanoseconds from the transmit timestamp to the wire'],
  initial_delay: [is.integer(0, is.INT32_MAX), 'reload', 'Nanoseconds of delay to assume from a master that answers no delay request; 0 assumes none'],
  path_trace_enabled: [is.boolean, 'reload', 'List the clocks on the path in each Announce, against loops; gPTP always does'],
  optional_tlvs: [is.booleanOrAuto, 'reload', 'Send TLVs that the profile does not demand, such as the error bound; auto is 0 under gPTP, and otherwise 1'],
  transportSpecific: [is.hexadecimal(0, 0xf), 'reload', 'The header field of that name (majorSdoId)'],
  ignore_transport_specific: [is.boolean, 'reload', 'Accept messages whose transportSpecific differs from ours'],
  ptp_minor_version: [is.integer(0, 1), 'reload', 'Send version 2.0 or 2.1; both are always accepted'],
  hybrid_e2e: [is.boolean, 'reload', 'Send Delay_Req by unicast, and answer one in kind'],
  unicast_peers: [is.listOf(is.anyAddress), 'reload', 'Send to these addresses instead of multicast, without negotiation'],
  unicast_listen: [is.boolean, 'reload', 'Grant unicast service to clients that ask'],
  unicast_req_duration: [is.integer(10, is.INT32_MAX), 'reload', 'Seconds of unicast service to ask for at a time'],
  inhibit_multicast_service: [is.boolean, 'reload', 'Send no multicast Announce or Sync'],
  net_sync_monitor: [is.boolean, 'reload', "Answer NetSync Monitor requests, such as those of linuxptp's nsm"],
  primed_exchange: [is.booleanOrAuto, 'reload', 'Also measure by primed unicast with a master or client that is a kptpd; auto is 0 under gPTP, optional_tlvs 0 or source_selection standard'],
  expected_clients: [is.listOf(is.clientName), 'reload', 'Raise an alarm while one of these is silent, or far from our time'],
  measure_clients: [is.oneOf('off', 'standard', 'nsm'), 'reload', "Measure clients' offsets with standard messages, or also by NetSync Monitor; off if inhibit_delay_req 1 is given"],
});

// biome-ignore format: one row to a line
const GPTP_OPTIONS = table<GptpSettings>('port', DEFAULT_GPTP_SETTINGS, {
  follow_up_info: [is.boolean, 'reload', 'Speak gPTP: send its Follow_Up TLV, check asCapable and obey interval requests'],
  assume_two_step: [is.boolean, 'reload', 'Always wait for a follow-up, even from a sender that has neither set the twoStep flag nor sent one'],
  asCapable: [is.oneOf('auto', 'true'), 'reload', 'Carry time only while one neighbour answers within the delay limits, or always'],
  neighborPropDelayThresh: [is.integer(0, is.INT32_MAX), 'reload', 'Largest peer delay of an asCapable port, in nanoseconds'],
  min_neighbor_prop_delay: [is.integer(-is.INT32_MAX - 1, 0), 'reload', 'Smallest peer delay of an asCapable port, in nanoseconds'],
  allowedLostResponses: [is.integer(1, 255), 'reload', 'Unanswered Pdelay_Req in a row that a port stays asCapable through'],
  syncReceiptTimeout: [byte, 'reload', 'Give up a master after this many missed Syncs; 0 never does'],
  BMCA: [is.oneOf('ptp', 'noop'), 'reload', 'With noop, serverOnly or clientOnly fixes the role'],
  inhibit_announce: [is.boolean, 'reload', 'Send no Announce'],
  inhibit_delay_req: [is.boolean, 'reload', 'Send no delay requests; a master is still asked unless initial_delay is set'],
  ignore_source_id: [is.boolean, 'reload', "Take the master's Syncs under any port identity; with BMCA noop, need no Announce"],
  msg_interval_request: [is.boolean, 'reload', 'After 10 s of lock, change to the two intervals below'],
  operLogSyncInterval: [is.logInterval, 'reload', 'Then ask the master for a Sync every 2^N seconds'],
  operLogPdelayReqInterval: [is.logInterval, 'reload', 'Then send a Pdelay_Req every 2^N seconds'],
});

export const PORT_OPTIONS: Option<keyof PlainPortSettings>[] = [...IEEE_1588_OPTIONS, ...GPTP_OPTIONS];

// biome-ignore format: one row to a line
const REFERENCE_OPTIONS = table<References>('port', { profile: 'default', unicast_master_table: 0, spp: -1, active_key_id: 0 }, {
  profile: [is.oneOf(...PROFILE_NAMES), 'restart', 'Set every option of this profile that is not given; automotive serves unless clientOnly'],
  unicast_master_table: [is.integer(0, is.INT32_MAX), 'reload', 'Ask the masters of the table with this table_id for unicast; 0 is none'],
  spp: [is.integer(-1, 255), 'reload', 'Authenticate with this security association of sa_file; -1 is none'],
  active_key_id: [is.integer(0, is.UINT32_MAX), 'reload', 'Sign with this key of the security association'],
});

// biome-ignore format: one row to a line
export const TRANSPORT_OPTIONS = table<TransportSettings>('port', DEFAULT_TRANSPORT_SETTINGS, {
  network_transport: [is.oneOf('UDPv4', 'UDPv6', 'L2'), 'restart', 'What carries the messages; L2 is Ethernet'],
  udp_ttl: [is.integer(1, 255), 'restart', 'Time to live, or hop limit, of multicast'],
  udp6_scope: [is.hexadecimal(0, 0xf), 'restart', 'Scope of the IPv6 multicast address'],
  multicast_loopback: [is.boolean, 'restart', 'Let programs on this host hear our multicast over UDP'],
  dscp_event: [is.integer(0, 63), 'restart', 'DSCP of timestamped messages'],
  dscp_general: [is.integer(0, 63), 'restart', 'DSCP of other messages'],
  socket_priority: [is.integer(0, 15), 'restart', "Priority of our packets in the kernel's queues"],
  ptp_dst_ipv4: [is.addressOf('UDPv4'), 'restart', 'Multicast address under UDPv4'],
  p2p_dst_ipv4: [is.addressOf('UDPv4'), 'restart', 'Multicast address for peer delay under UDPv4'],
  ptp_dst_ipv6: [is.addressOf('UDPv6'), 'restart', 'Multicast address under UDPv6'],
  p2p_dst_ipv6: [is.addressOf('UDPv6'), 'restart', 'Multicast address for peer delay under UDPv6'],
  ptp_dst_mac: [is.addressOf('L2'), 'restart', 'Multicast address under L2'],
  p2p_dst_mac: [is.addressOf('L2'), 'restart', 'Multicast address for peer delay under L2'],
  udp_event_port: [is.integer(1, 0xffff), 'restart', 'UDP port of timestamped messages, here and at every peer'],
  udp_general_port: [is.integer(1, 0xffff), 'restart', 'UDP port of other messages, here and at every peer'],
});

// biome-ignore format: one row to a line
export const DAEMON_OPTIONS = table<DaemonSettings>('global', DEFAULT_DAEMON_SETTINGS, {
  clock: [is.oneOf('system', 'virtual'), 'restart', 'Steer the system clock, or one in software that needs no privilege'],
  virtual_offset: [is.real(-4e9, 4e9), 'restart', 'Start the virtual clock this many seconds ahead'],
  virtual_skew: [is.real(-1e5, 1e5), 'restart', 'Start the virtual clock this many ppm fast'],
  chrony_socket: [is.orOff(is.socketPath), 'restart', 'Feed this SOCK reference clock of chrony instead of steering'],
  ntpshm_segment: [is.integer(-is.INT32_MAX - 1, is.INT32_MAX), 'restart', 'Under clock_servo ntpshm, feed this SHM reference clock instead of steering; by default 0'],
  clockIdentity: [is.clockIdentity, 'restart', "This clock's name on the network; by default, derived from the first port"],
  metrics_address: [is.listenAddress, 'restart', 'Where to serve metrics and status over HTTP'],
  status_socket: [is.socketPath, 'restart', 'The socket that kptpd status reads'],
  state_dir: [is.path, 'restart', 'Where the learned frequency and the history are kept'],
  history_limit: [is.integer(0, 2 ** 40), 'restart', 'Largest size of the history, in bytes; 0 keeps none'],
  uds_address: [is.orOff(is.socketPath), 'restart', 'The management socket, for pmc -u'],
  uds_file_mode: [is.fileMode, 'restart', 'Permissions of uds_address'],
  uds_ro_address: [is.orOff(is.socketPath), 'restart', 'The read-only management socket'],
  uds_ro_file_mode: [is.fileMode, 'restart', 'Permissions of uds_ro_address'],
  logging_level: [is.integer(0, 7), 'reload', 'Log up to this level: 3 errors, 4 warnings, 6 information, 7 debugging'],
  log_format: [is.oneOf('kptpd', 'ptp4l'), 'restart', "With ptp4l, print its offset, summary and port state lines, as ptp4l -m does; summary_interval is then 0 unless given"],
  message_tag: [is.freeText, 'reload', 'Start every line of the log with this'],
  summary_interval: [is.integer(-is.INT32_MAX - 1, is.INT32_MAX), 'reload', 'Log a summary every 2^N seconds'],
  record: [is.orOff(is.path), 'restart', 'Write each exchange and correction to this file, for kptpd replay'],
  record_limit: [is.integer(1024, 2 ** 40), 'restart', 'Largest size of the recording, in bytes'],
  record_rotate: [is.boolean, 'restart', 'At record_limit, drop the older half of the recording instead of stopping'],
});

// biome-ignore format: one row to a line
const FILE_OPTIONS = table<Files>('global', { sa_file: '' }, {
  sa_file: [is.orOff(is.path), 'reload', "The file of security associations and their keys, in ptp4l's format"],
});

/** The options under the headings of `--help` and of the reference. */
export const OPTION_GROUPS: Readonly<Record<string, readonly Option[]>> = {
  'The daemon': [...DAEMON_OPTIONS, ...FILE_OPTIONS],
  'The node': NODE_OPTIONS,
  'Each port': [...IEEE_1588_OPTIONS, ...REFERENCE_OPTIONS],
  'Each port, for gPTP and the automotive profile': GPTP_OPTIONS,
  "Each port's sockets": TRANSPORT_OPTIONS,
};

export const OPTIONS: readonly Option[] = Object.values(OPTION_GROUPS).flat();
