import { boolean, oneOf, type ValueType } from './value-types.ts';

/** Names that ptp4l still accepts. */
export const OLD_NAMES: Readonly<Record<string, string>> = {
  slaveOnly: 'clientOnly',
  masterOnly: 'serverOnly',
  pi_offset_const: 'step_threshold',
  pi_f_offset_const: 'first_step_threshold',
  pi_max_frequency: 'max_frequency',
};

/** ptp4l's options that do nothing here, whatever their value. */
export const WITHOUT_EFFECT: readonly string[] = `
  boundary_clock_jbod check_fup_sync
  cmlds.client_address cmlds.domainNumber cmlds.majorSdoId cmlds.port cmlds.server_address
  delay_filter delay_filter_length delay_request_variability delay_response_timeout
  fault_badpeernet_interval fault_reset_interval freq_est_interval
  G.8275.defaultDS.localPriority G.8275.portDS.localPriority
  hwts_filter leapfile phc_index
  pi_integral_exponent pi_integral_norm_max pi_integral_scale
  pi_proportional_exponent pi_proportional_norm_max pi_proportional_scale
  power_profile.2011.grandmasterTimeInaccuracy power_profile.2011.networkTimeInaccuracy
  power_profile.2017.totalTimeInaccuracy power_profile.grandmasterID
  profileIdentity sanity_freq_limit servo_num_offset_values servo_offset_threshold
  slave_event_monitor step_window tc_spanning_tree
  ts2phc.channel ts2phc.external_pps ts2phc.extts_correction ts2phc.extts_polarity ts2phc.holdover ts2phc.master
  ts2phc.nmea_baudrate ts2phc.nmea_delay ts2phc.nmea_remote_host ts2phc.nmea_remote_port ts2phc.nmea_serialport
  ts2phc.perout_phase ts2phc.pin_index ts2phc.pin_name ts2phc.pulserate ts2phc.pulsewidth ts2phc.tod_source
  tsproc_mode tx_timestamp_timeout use_syslog user verbose write_phase_mode`
  .trim()
  .split(/\s+/);

/**
 * Release 0.1.0 ignored these, with any value and in any section. A stored file must still load, so a line that
 * misuses one is skipped with a notice. An option that leaves `WITHOUT_EFFECT` belongs here.
 */
export const FORMERLY_IGNORED: readonly string[] = `
  allowedLostResponses asCapable assume_two_step ignore_source_id initial_delay manufacturerIdentity
  min_neighbor_prop_delay neighborPropDelayThresh ntpshm_segment operLogPdelayReqInterval operLogSyncInterval
  productDescription revisionData syncReceiptTimeout userDescription`
  .trim()
  .split(/\s+/);

/**
 * ptp4l's options for which kptpd has one fixed behaviour. A value in `UNSUPPORTED` is refused, and any other is
 * ignored.
 */
export const FIXED: Readonly<Record<string, ValueType<unknown>>> = {
  allow_unauth: oneOf('0', '1', '2'),
  clock_type: oneOf('OC', 'BC', 'E2E_TC', 'P2P_TC'),
  dataset_comparison: oneOf('ieee1588', 'G.8275.x'),
  interface_rate_tlv: boolean,
  'power_profile.version': oneOf('none', '2011', '2017'),
  time_stamping: oneOf('software', 'hardware', 'legacy', 'onestep', 'p2p1step'),
  twoStepFlag: boolean,
};

export interface Unsupported {
  readonly name: string;
  readonly values: readonly string[];
  readonly reason: string;
}

/** Values that are refused: to run without them would change what goes on the wire, or who steers the clock. */
// biome-ignore format: one row to a line
export const UNSUPPORTED: readonly Unsupported[] = [
  { name: 'allow_unauth', values: ['1', '2'], reason: 'with authentication on, every message must be signed; remove the line, or set spp -1 on that port' },
  { name: 'clock_servo', values: ['nullf'], reason: 'to leave the frequency alone, set free_running 1' },
  { name: 'clock_type', values: ['E2E_TC', 'P2P_TC'], reason: 'kptpd is no transparent clock; two ports make a boundary clock' },
  { name: 'dataset_comparison', values: ['G.8275.x'], reason: 'masters are compared as IEEE 1588 does, not as the telecom profiles do; remove the line, or list just one unicast master' },
  { name: 'delay_mechanism', values: ['NONE', 'COMMON_P2P'], reason: 'each port measures its own delay; set E2E or P2P, and to send no requests, inhibit_delay_req 1 with an initial_delay' },
  { name: 'interface_rate_tlv', values: ['1'], reason: 'the interface rate TLV of G.8275.2 is not sent; remove the line to run without it' },
  { name: 'power_profile.version', values: ['2011', '2017'], reason: 'the TLV of IEEE C37.238 is not sent; a client can do without the line' },
  { name: 'time_stamping', values: ['onestep', 'p2p1step'], reason: 'sending one-step messages needs timestamping hardware; remove the line to send two-step ones' },
  { name: 'twoStepFlag', values: ['0'], reason: 'sending one-step messages needs timestamping hardware; remove the line to send two-step ones' },
];

/** Where `clock_servo refclock_sock` sends its samples, unless `refclock_sock_address` says otherwise. */
export const DEFAULT_REFCLOCK_SOCK_ADDRESS = '/var/run/refclock.ptp.sock';
