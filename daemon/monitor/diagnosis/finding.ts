/** Every finding that can be an alarm. Each has a series in the metrics and a row in docs/troubleshooting.md. */
export const ALARM_CODES = [
  'link_down',
  'port_taken',
  'send_failing',
  'nothing_heard',
  'other_vlan',
  'other_transport',
  'rp_filter',
  'requests_blocked',
  'other_domains',
  'ptp_v1',
  'unreadable_messages',
  'other_transport_specific',
  'duplicate_identity',
  'authentication_failed',
  'unacceptable_master',
  'too_many_steps',
  'grant_refused',
  'no_grant',
  'unicast_not_offered',
  'not_as_capable',
  'no_announce',
  'no_sync',
  'no_follow_up',
  'no_delay_response',
  'delay_mechanism_mismatch',
  'default_grandmaster',
  'stand_in_grandmaster',
  'independent_timescale',
  'implausible_date',
  'clock_not_synchronised',
  'source_lost',
  'false_source',
  'sources_disagree',
  'holdover',
  'holdover_expired',
  'step_refused',
  'utc_offset',
  'frequency_limit',
  'clock_interference',
  'client_missing',
  'client_offset',
  'bridge_device',
] as const;

/** Findings that are never an alarm. */
export const NOTICE_CODES = [
  'converging',
  'upstream_not_locked',
  'grandmaster_in_holdover',
  'master_jumped',
  'utc_offset_ignored',
  'unannounced_master',
  'assumed_delay',
  'passive',
  'several_peers',
  'slewing',
  'congested',
  'coasting',
  'beacon_hold',
  'free_running',
  'user_space_stamps',
  'overload',
  'listener_failed',
  'client_silent',
  'other_daemon',
] as const;

export type FindingCode = (typeof ALARM_CODES)[number] | (typeof NOTICE_CODES)[number];

export interface Finding {
  readonly code: FindingCode;
  /** It is costing time or service now. Otherwise the finding is a notice. */
  readonly alarm: boolean;
  /** Null for a finding about the whole node. */
  readonly port: string | null;
  readonly cause: string;
  readonly remedy: string;
}

export function isFinding(finding: Finding | undefined): finding is Finding {
  return finding !== undefined;
}
