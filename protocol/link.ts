/** A peer as its transport spells it: `192.0.2.7`, `fe80::1`, `02:00:00:00:00:01`. The protocol only compares them. */
export type Address = string;

/** Everyone on the network. */
export const MULTICAST: Address = 'multicast';
/** The direct neighbour only, for peer delay. */
export const PEER_MULTICAST: Address = 'peer-multicast';

/** A port's own addresses, as they go on the wire. */
export interface LinkAddresses {
  readonly transport: 'UDPv4' | 'UDPv6' | 'L2';
  readonly physical: Buffer | undefined;
  readonly protocol: Buffer | undefined;
}

/** The sending side of a port. Sending never throws and never blocks: a packet that cannot leave is lost. */
export interface Link {
  sendGeneral(bytes: Buffer, to: Address): void;
  /** `onTimestamp` gets the departure time on the node's clock: at most once, and never if the timestamp is lost. */
  sendEvent(bytes: Buffer, to: Address, onTimestamp: (ownTimestampNs: bigint) => void): void;
  /** The same, but with the event messages `primers` just ahead of it, as closely as the link can send them. */
  sendPrimedEvent?(primers: readonly Buffer[], ...event: Parameters<Link['sendEvent']>): void;
  /** Used only to answer management messages. */
  ownAddresses?(): LinkAddresses;
  /** A peer's address as it goes on the wire. Used only to answer NetSync Monitor requests. */
  addressBytes?(address: Address): Buffer | undefined;
}

/** Sends them one by one on a link that cannot send them together. */
export function sendPrimedEvent(link: Link, primers: readonly Buffer[], ...event: Parameters<Link['sendEvent']>): void {
  if (link.sendPrimedEvent) {
    link.sendPrimedEvent(primers, ...event);
    return;
  }
  const [, to] = event;
  for (const primer of primers) link.sendEvent(primer, to, () => {});
  link.sendEvent(...event);
}

/** The receiving side of a port, called by the host. */
export interface LinkListener {
  /** `ownTimestampNs` is the arrival time on the node's clock, where there is one. `bytes` is valid during the call only. */
  receive(bytes: Buffer, from: Address, ownTimestampNs: bigint | undefined): void;
  /** A port starts down, and does nothing until this is called. */
  linkUp(): void;
  linkDown(): void;
}
