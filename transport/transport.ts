import type { Address, Link, LinkListener } from '../protocol/link.ts';
import type { MessageType } from '../protocol/wire/messages.ts';

export type NetworkTransport = 'UDPv4' | 'UDPv6' | 'L2';

/** Settings of one port's sockets. Each field is named as its option is. */
export interface TransportSettings {
  readonly network_transport: NetworkTransport;
  readonly udp_ttl: number;
  readonly udp6_scope: number;
  readonly multicast_loopback: boolean;
  readonly dscp_event: number;
  readonly dscp_general: number;
  readonly socket_priority: number;
  readonly ptp_dst_ipv4: string;
  readonly p2p_dst_ipv4: string;
  readonly ptp_dst_ipv6: string;
  readonly p2p_dst_ipv6: string;
  readonly ptp_dst_mac: string;
  readonly p2p_dst_mac: string;
  readonly udp_event_port: number;
  readonly udp_general_port: number;
}

export const DEFAULT_TRANSPORT_SETTINGS: TransportSettings = {
  network_transport: 'UDPv4',
  udp_ttl: 1,
  udp6_scope: 0x0e,
  multicast_loopback: false,
  dscp_event: 0,
  dscp_general: 0,
  socket_priority: 0,
  ptp_dst_ipv4: '224.0.1.129',
  p2p_dst_ipv4: '224.0.0.107',
  ptp_dst_ipv6: 'ff0e::181',
  p2p_dst_ipv6: 'ff02::6b',
  ptp_dst_mac: '01:1b:19:00:00:00',
  p2p_dst_mac: '01:80:c2:00:00:0e',
  udp_event_port: 319,
  udp_general_port: 320,
};

export interface LinkFault {
  readonly kind: 'no-interface' | 'no-carrier' | 'no-address' | 'port-taken' | 'no-privilege' | 'other';
  readonly cause: string;
  readonly remedy: string;
}

/** `kernel` is at the driver. `scheduler` is in the kernel too, but before the interface's queue. */
export type TimestampSource = 'kernel' | 'scheduler' | 'user';

export const TRANSPORT_DROP_REASONS = [
  'send_failed',
  'transmit_stamp_lost',
  'unreachable',
  'overload',
  'oversize',
] as const;
export type TransportDropReason = (typeof TRANSPORT_DROP_REASONS)[number];

/** Messages of one type from one sender, as they reach the interface. */
export interface Sighting {
  readonly transport: NetworkTransport;
  readonly from: Address;
  readonly vlanId: number | undefined;
  readonly type: MessageType;
  readonly domainNumber: number;
  readonly transportSpecific: number;
  readonly statesInterval: boolean;
  /** Of the latest message, and of the first. */
  readonly ageSeconds: number;
  readonly firstAgeSeconds: number;
  /** Asks the kernel whether rp_filter drops them. */
  failsReversePath(): boolean;
}

export interface TransportStatus {
  readonly transport: NetworkTransport;
  /** Why the link is down; undefined while it is up. */
  readonly fault: LinkFault | undefined;
  readonly receiveStamps: TimestampSource;
  readonly transmitStamps: TimestampSource;
  readonly dropped: Readonly<Record<TransportDropReason, number>>;
  /** Undefined unless the interface is being tapped. */
  readonly sightings: readonly Sighting[] | undefined;
  /** Another program that uses PTP on this interface, such as `ptp4l (pid 412)`. */
  readonly otherDaemon?: string | undefined;
  /** Asks the kernel for the interface's ports, if it is a bridge. */
  bridgeMembers?(): string[];
}

export interface TransportOptions {
  /** An interface, or a local IP address for a port that uses unicast only. */
  readonly name: string;
  readonly settings: TransportSettings;
  /** Turns a timestamp of the host's clock into one of the node's clock. */
  readonly toClockNs: (hostNs: bigint) => bigint;
  /** Something an operator should read, such as a fault or a fall back to user-space timestamps. */
  readonly onNotice: (level: 'info' | 'warning', text: string) => void;
}

/** One port's sockets. It waits for a missing interface, and opens them again whenever that is needed. */
export interface Transport extends Link {
  /** Resolves after the first attempt to open. Rejects only for a fault that waiting cannot mend. */
  start(listener: LinkListener): Promise<void>;
  /** With `tap`, the interface is tapped from now until a call without it. */
  status(tap?: boolean): TransportStatus;
  close(): Promise<void>;
}
