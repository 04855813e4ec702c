/** What IEEE 802.1AS and the automotive profile add to a port's settings. Each field is named as its option is. */
export interface GptpSettings {
  /** As in ptp4l, this is what makes a port a gPTP port. */
  readonly follow_up_info: boolean;
  readonly assume_two_step: boolean;
  readonly asCapable: 'auto' | 'true';
  /** Nanoseconds. */
  readonly neighborPropDelayThresh: number;
  /** Nanoseconds. */
  readonly min_neighbor_prop_delay: number;
  readonly allowedLostResponses: number;
  /** In Sync intervals; 0 is none. */
  readonly syncReceiptTimeout: number;
  readonly BMCA: 'ptp' | 'noop';
  readonly inhibit_announce: boolean;
  readonly inhibit_delay_req: boolean;
  readonly ignore_source_id: boolean;
  readonly msg_interval_request: boolean;
  readonly operLogSyncInterval: number;
  readonly operLogPdelayReqInterval: number;
}

export const DEFAULT_GPTP_SETTINGS: GptpSettings = {
  follow_up_info: false,
  assume_two_step: false,
  asCapable: 'auto',
  neighborPropDelayThresh: 20_000_000,
  min_neighbor_prop_delay: -20_000_000,
  allowedLostResponses: 3,
  syncReceiptTimeout: 0,
  BMCA: 'ptp',
  inhibit_announce: false,
  inhibit_delay_req: false,
  ignore_source_id: false,
  msg_interval_request: false,
  operLogSyncInterval: 0,
  operLogPdelayReqInterval: 0,
};

export const GPTP_TRANSPORT_SPECIFIC = 1;
/** The default of both priority1 and priority2 (802.1AS 8.6.2.1 and 8.6.2.5). */
export const GPTP_DEFAULT_PRIORITY = 248;
/** The priority1 of a device that cannot be grandmaster. It announces itself, but sends no Sync. */
export const GPTP_NO_GRANDMASTER_PRIORITY = 255;

/** Whether the port carries time only once its link has passed the checks of asCapable. */
export function checksLink({ follow_up_info, asCapable }: GptpSettings): boolean {
  return follow_up_info && asCapable === 'auto';
}

/** Whether the port follows a master that sends Sync and no Announce. */
export function followsUnannounced({ BMCA, ignore_source_id }: GptpSettings): boolean {
  return BMCA === 'noop' && ignore_source_id;
}
