import { GPTP_DEFAULT_PRIORITY, GPTP_TRANSPORT_SPECIFIC } from '../../protocol/gptp/settings.ts';
import type { NodeSettings, PortSettings } from '../../protocol/settings.ts';
import type { TransportSettings } from '../../transport/transport.ts';

export const PROFILE_NAMES = ['default', 'gptp', 'automotive'] as const;
export type ProfileName = (typeof PROFILE_NAMES)[number];

/** The priority1 that is suggested for serving sensors. It beats a sensor that is itself able to be grandmaster. */
export const SERVER_PRIORITY = 100;

type ProfileOptions = Partial<NodeSettings & PortSettings & TransportSettings>;

/** With another value for any of these, a gPTP device does not understand the port. */
export const GPTP_WIRE_FORMAT = {
  network_transport: 'L2',
  ptp_dst_mac: '01:80:c2:00:00:0e',
  transportSpecific: GPTP_TRANSPORT_SPECIFIC,
  delay_mechanism: 'P2P',
  follow_up_info: true,
} as const satisfies ProfileOptions;

/** The standard's neighborPropDelayThresh of 800 ns is left out: software timestamps alone add more than that. */
const GPTP: ProfileOptions = {
  ...GPTP_WIRE_FORMAT,
  priority1: GPTP_DEFAULT_PRIORITY,
  priority2: GPTP_DEFAULT_PRIORITY,
  logSyncInterval: -3,
  syncReceiptTimeout: 3,
  assume_two_step: true,
};

const AUTOMOTIVE: ProfileOptions = { ...GPTP, BMCA: 'noop', inhibit_announce: true, asCapable: 'true' };

/** No Announce warns of a master that restarts with another time, so the client steps to it. */
const AUTOMOTIVE_CLIENT: ProfileOptions = {
  ignore_source_id: true,
  step_threshold: 1,
  msg_interval_request: true,
  operLogSyncInterval: 0,
  operLogPdelayReqInterval: 2,
};

/** The options that a profile sets for a port. Only the automotive profile depends on whether the port serves. */
export function profileOptions(profile: ProfileName, clientOnly: boolean, serverOnly = !clientOnly): ProfileOptions {
  switch (profile) {
    case 'default':
      return {};
    case 'gptp':
      return { ...GPTP, logAnnounceInterval: 0 };
    case 'automotive':
      return { ...AUTOMOTIVE, ...(serverOnly ? { serverOnly, inhibit_delay_req: true } : AUTOMOTIVE_CLIENT) };
  }
}
