// What each setting in the manual of ptpd 2.3.1 becomes here.
import { quoteIfOdd } from '../../text/findings.ts';

export type PtpdSettings = ReadonlyMap<string, string>;
/** The lines of ours that say what a setting of ptpd says with this value, or undefined if none do. */
type Equivalent = (value: string, settings: PtpdSettings) => readonly string[] | undefined;

const isYes = (value = ''): boolean => /^[yt1]/i.test(value);
const isOff = (value: string): boolean => /^(n|no|f|false|0(\.0*)?)$/i.test(value);
const isSet = (settings: PtpdSettings, name: string, value: string): boolean =>
  settings.get(name)?.toLowerCase() === value;

function isClientOnly(settings: PtpdSettings): boolean {
  return isYes(settings.get('ptpengine:slave_only') ?? (isSet(settings, 'ptpengine:preset', 'slaveonly') ? 'Y' : 'N'));
}

function isServerOnly(settings: PtpdSettings): boolean {
  return isSet(settings, 'ptpengine:preset', 'masteronly') && !isClientOnly(settings);
}

const isUnicast = (settings: PtpdSettings): boolean => isSet(settings, 'ptpengine:ip_mode', 'unicast');
const negotiates = (settings: PtpdSettings): boolean =>
  isUnicast(settings) && isYes(settings.get('ptpengine:unicast_negotiation'));
const steers = (settings: PtpdSettings): boolean => !isServerOnly(settings) && !isYes(settings.get('clock:no_adjust'));
const stepsAtStart = (settings: PtpdSettings): boolean =>
  ['clock:step_startup', 'clock:step_startup_force'].some((name) => isYes(settings.get(name)));
/** Whatever timescale it announces, ptpd adds its UTC offset only under one of these. */
const servesTai = (settings: PtpdSettings): boolean =>
  ['ptpengine:utc_offset_valid', 'ptpengine:always_respect_utc_offset'].some((name) => isYes(settings.get(name)));

function destinations(settings: PtpdSettings): string[] {
  return (settings.get('ptpengine:unicast_destinations')?.match(/[^\s,;]+/g) ?? []).map(quoteIfOdd);
}

/** The section that a client which negotiates unicast needs beside `[global]`. */
export function masterTable(settings: PtpdSettings): string[] {
  if (!negotiates(settings) || isServerOnly(settings) || destinations(settings).length === 0) return [];
  const peer = settings.get('ptpengine:unicast_peer_destination');
  return [
    '[unicast_master_table]',
    'table_id 1',
    ...destinations(settings).map((address) => `UDPv4 ${address}`),
    ...(peer ? [`peer_address ${quoteIfOdd(peer)}`] : []),
  ];
}

function renamed(name: string, usual?: string): Equivalent {
  return (value) => (value === usual ? [] : [`${name} ${quoteIfOdd(value)}`]);
}

function ifYes(...lines: string[]): Equivalent {
  return (value) => (isYes(value) ? lines : []);
}

function byValue(lines: Readonly<Record<string, readonly string[]>>): Equivalent {
  return (value) => new Map(Object.entries(lines)).get(value.toLowerCase());
}

/** One of a list of names, which the standard numbers in steps from `first`. */
function coded(
  option: string,
  names: string,
  first: number,
  step: number,
  others: Record<string, string[]>,
): Equivalent {
  const rows = names.split(' ').map((name, index) => [name, [`${option} 0x${(first + step * index).toString(16)}`]]);
  return byValue({ ...Object.fromEntries(rows), ...others });
}

/** Elsewhere the setting has no effect. */
function when(applies: (settings: PtpdSettings) => boolean, equivalent: Equivalent): Equivalent {
  return (value, settings) => (applies(settings) ? equivalent(value, settings) : []);
}

const asMaster = (equivalent: Equivalent): Equivalent => when((settings) => !isClientOnly(settings), equivalent);
/** kptpd has no such setting, and does as ptpd does by default. */
const onlyDefault = (usual: string): Equivalent => byValue({ [usual]: [] });
const alwaysOn: Equivalent = (value) => (isYes(value) ? [] : undefined);
const covered: Equivalent = () => [];

const ACCURACIES = '25ns 100ns 250ns 1us 2.5us 10us 25us 100us 250us 1ms 2.5ms 10ms 25ms 100ms 250ms 1s 10s 10splus';
const TIME_SOURCES = 'atomic_clock gps terrestrial_radio ptp ntp hand_set';

const PTP_ENGINE: Record<string, Equivalent> = {
  interface: covered,
  preset: (value, settings) => {
    if (!/^(slaveonly|masteronly|masterslave|none)$/i.test(value)) return undefined;
    if (isClientOnly(settings)) return ['clientOnly 1'];
    // 13 is the class that the preset implies.
    return isServerOnly(settings)
      ? ['serverOnly 1', ...(settings.has('ptpengine:clock_class') ? [] : ['clockClass 13'])]
      : [];
  },
  slave_only: covered,
  domain: renamed('domainNumber', '0'),
  transport: byValue({ ipv4: [], ethernet: ['network_transport L2'] }),
  dot2as: ifYes('transportSpecific 1'),
  dot1as: ifYes('transportSpecific 1'),
  ip_mode: byValue({
    multicast: [],
    hybrid: ['hybrid_e2e 1'],
    unicast: ['inhibit_multicast_service 1', 'hybrid_e2e 1'],
  }),
  unicast_destinations: when(isUnicast, (_, settings) => {
    if (!negotiates(settings)) return [`unicast_peers ${destinations(settings).join(' ')}`];
    return isServerOnly(settings) ? undefined : ['unicast_master_table 1'];
  }),
  unicast_peer_destination: (_, settings) => (masterTable(settings).length > 0 ? [] : undefined),
  unicast_negotiation: asMaster(when(negotiates, () => ['unicast_listen 1'])),
  unicast_grant_duration: when(negotiates, renamed('unicast_req_duration')),
  // A serverOnly port never gives way.
  disable_bmca: covered,
  delay_mechanism: byValue({ e2e: [], p2p: ['delay_mechanism P2P'] }),
  priority1: renamed('priority1', '128'),
  priority2: renamed('priority2', '128'),
  clock_class: asMaster(renamed('clockClass')),
  ptp_allan_variance: asMaster(renamed('offsetScaledLogVariance', '65535')),
  ptp_clock_accuracy: asMaster(
    coded('clockAccuracy', ACCURACIES.replace(/\S+/g, 'acc_$&'), 0x20, 1, { acc_unknown: [] }),
  ),
  ptp_timesource: asMaster(
    coded('timeSource', TIME_SOURCES, 0x10, 0x10, { other: ['timeSource 0x90'], internal_oscillator: [] }),
  ),
  // Without its UTC offset ptpd sends UTC and calls it PTP time, which kptpd will not do.
  ptp_timescale: asMaster((value, settings) => (/^ptp$/i.test(value) === servesTai(settings) ? [] : undefined)),
  utc_offset: renamed('utc_offset', '0'),
  utc_offset_valid: asMaster(ifYes('ptpTimescale 1', 'currentUtcOffsetValid 1')),
  // A client of ours does so whenever its master announces PTP time.
  always_respect_utc_offset: asMaster(ifYes('ptpTimescale 1')),
  time_traceable: asMaster(ifYes('timeTraceable 1')),
  frequency_traceable: asMaster(ifYes('frequencyTraceable 1')),
  log_announce_interval: renamed('logAnnounceInterval', '1'),
  announce_receipt_timeout: renamed('announceReceiptTimeout', '3'),
  log_sync_interval: renamed('logSyncInterval', '0'),
  log_delayreq_interval: renamed('logMinDelayReqInterval', '0'),
  log_peer_delayreq_interval: when(
    (settings) => isSet(settings, 'ptpengine:delay_mechanism', 'p2p'),
    renamed('logMinPdelayReqInterval', '0'),
  ),
  log_announce_interval_max: onlyDefault('5'),
  log_sync_interval_max: onlyDefault('5'),
  log_delayreq_interval_max: onlyDefault('5'),
  log_peer_delayreq_interval_max: onlyDefault('5'),
  log_delayreq_auto: alwaysOn,
  inbound_latency: renamed('ingressLatency', '0'),
  outbound_latency: renamed('egressLatency', '0'),
  offset_shift: renamed('delayAsymmetry', '0'),
  multicast_ttl: when(
    (settings) => !isUnicast(settings) && !isSet(settings, 'ptpengine:transport', 'ethernet'),
    renamed('udp_ttl', '1'),
  ),
  ip_dscp: (value) =>
    value === '0' ? [] : ['dscp_event', 'dscp_general'].map((name) => `${name} ${quoteIfOdd(value)}`),
  port_number: onlyDefault('1'),
  management_enable: alwaysOn,
  timing_acl_order: onlyDefault('deny-permit'),
  management_acl_order: onlyDefault('deny-permit'),
  // These only qualify a setting that is itself named as lost.
  panic_mode_duration: covered,
  ntp_failover_timeout: covered,
};

const CLOCK: Record<string, Equivalent> = {
  no_adjust: when((settings) => !isServerOnly(settings), ifYes('free_running 1')),
  // Unless this is set, ptpd steps whenever it is a second off.
  no_reset: when(steers, (value, settings) => {
    if (!isYes(value)) return ['step_threshold 1'];
    return stepsAtStart(settings) ? [] : ['first_step_threshold 0'];
  }),
  // kptpd steps at its first lock by default.
  step_startup_force: covered,
  step_startup: when(
    (settings) => steers(settings) && !isYes(settings.get('clock:step_startup_force')),
    ifYes('first_step_threshold 1'),
  ),
  max_offset_ppm: when(steers, (value) => (/^\d+$/.test(value) ? [`max_frequency ${value}000`] : undefined)),
  drift_handling: byValue({ preserve: [], file: [] }),
  leap_second_handling: byValue({ accept: [], step: ['kernel_leap 0'] }),
  leap_second_pause_period: onlyDefault('5'),
  leap_second_notice_period: onlyDefault('43200'),
  leap_second_smear_period: covered,
};

const EQUIVALENTS = new Map<string, Equivalent>([
  ...Object.entries(PTP_ENGINE).map(([name, equivalent]) => [`ptpengine:${name}`, equivalent] as const),
  ...Object.entries(CLOCK).map(([name, equivalent]) => [`clock:${name}`, equivalent] as const),
  ['ntpengine:check_interval', covered],
]);

/** ptpd's defaults, where they are not ours. A file that is silent says these. */
export const PTPD_DEFAULTS = {
  'ptpengine:preset': 'slaveonly',
  'ptpengine:announce_receipt_timeout': '6',
  'ptpengine:log_peer_delayreq_interval': '1',
  'ptpengine:multicast_ttl': '64',
  'clock:no_reset': 'N',
};

/** Logs, the process, and the tuning of the filters and the servo that kptpd's own servo replaces. */
const INTERNAL =
  /^global:(?!.*template)|^servo:(?!max_)|_(stat|outlier)_|:(drift_file|use_libpcap|foreignrecord_capacity|max_listen|idle_timeout|sigusr2_\w+|\w*igmp_refresh\w*)$/;

export function isInternal(name: string): boolean {
  return INTERNAL.test(name);
}

/** Every setting with no row above is off by default, and is lost only if it is on. */
export function translate(name: string, value: string, settings: PtpdSettings): readonly string[] | undefined {
  const equivalent = EQUIVALENTS.get(name);
  if (equivalent) return equivalent(value, settings);
  return isOff(value) ? [] : undefined;
}
