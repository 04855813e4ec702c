import { DEFAULT_HTTP_PORT } from '../../client/hop.ts';
import { defaultStatusSocket } from '../../client/status-socket.ts';
import type { ClockIdentity } from '../../protocol/wire/identity.ts';
import { defaultStateDir } from './state-dir.ts';

/** Settings of the program around the node. Each field is named as its option is. */
export interface DaemonSettings {
  readonly clock: 'system' | 'virtual';
  /** Seconds by which the virtual clock starts wrong. */
  readonly virtual_offset: number;
  /** Parts per million by which the virtual clock starts fast. */
  readonly virtual_skew: number;
  /** Undefined: derive it from the first port. */
  readonly clockIdentity: ClockIdentity | undefined;
  /** `HOST:PORT` with an IPv6 host in brackets, or `off`. */
  readonly metrics_address: string;
  readonly status_socket: string;
  readonly state_dir: string;
  /** Bytes. 0: keep no history. */
  readonly history_limit: number;
  /** The management sockets, for `pmc -u`. Empty: none. */
  readonly uds_address: string;
  readonly uds_ro_address: string;
  readonly uds_file_mode: number;
  readonly uds_ro_file_mode: number;
  /** A syslog level: 3 is errors, 4 warnings, 6 information, 7 debugging. */
  readonly logging_level: number;
  readonly log_format: 'kptpd' | 'ptp4l';
  readonly message_tag: string;
  /** Base-2 logarithm of the seconds between summaries in the log. */
  readonly summary_interval: number;
  /** Empty: steer the clock. Otherwise feed chrony through this socket, with `free_running` set. */
  readonly chrony_socket: string;
  /** Set only under `clock_servo ntpshm`, which feeds chrony through shared memory in the same way. */
  readonly ntpshm_segment: number | undefined;
  /** Empty: do not record. */
  readonly record: string;
  /** Bytes. */
  readonly record_limit: number;
  readonly record_rotate: boolean;
}

export const DEFAULT_DAEMON_SETTINGS: DaemonSettings = {
  clock: 'system',
  virtual_offset: 0,
  virtual_skew: 0,
  clockIdentity: undefined,
  metrics_address: `127.0.0.1:${DEFAULT_HTTP_PORT}`,
  status_socket: defaultStatusSocket(),
  state_dir: defaultStateDir(),
  history_limit: 50_000_000,
  uds_address: '/var/run/ptp4l',
  uds_ro_address: '/var/run/ptp4lro',
  uds_file_mode: 0o660,
  uds_ro_file_mode: 0o666,
  logging_level: 6,
  log_format: 'kptpd',
  message_tag: '',
  summary_interval: 4,
  chrony_socket: '',
  ntpshm_segment: undefined,
  record: '',
  record_limit: 100_000_000,
  record_rotate: false,
};

/** The socket or the segment through which chrony is fed, for messages. Undefined if it is not fed. */
export function feedTarget({ chrony_socket, ntpshm_segment }: DaemonSettings): string | undefined {
  return ntpshm_segment === undefined ? chrony_socket || undefined : `SHM segment ${ntpshm_segment}`;
}
