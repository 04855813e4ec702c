import type { Address } from '../../protocol/link.ts';
import type { Socket } from '../sockets/socket.ts';

/** Event messages are timestamped; general messages are not. */
export type Channel = 'event' | 'general';

export interface WireSockets {
  /** Sends event messages. It is kept from receiving, because transmit timestamps need room in its receive buffer. */
  readonly eventOutput: Socket;
  readonly eventInputs: readonly Socket[];
  /** The one among `eventInputs` on which Sync and Delay_Req share a queue, if there is one. */
  readonly sharedInput?: Socket;
  readonly general: Socket;
}

/** A sent packet's destination and PTP message, as offsets into the frame that the kernel hands back. */
export interface FrameLayout {
  readonly destination: number;
  readonly message: number;
}

/** All that differs between UDPv4, UDPv6 and Ethernet. */
export interface Wire {
  readonly addressBytes: number;
  /** Where the address lies in a socket address. */
  readonly addressOffset: number;
  /** Zeros sent after each message. */
  readonly trailerBytes: number;
  readonly multicast: Address | undefined;
  readonly peerMulticast: Address | undefined;
  parseAddress(text: Address): Buffer | undefined;
  formatAddress(bytes: Buffer): Address;
  socketAddress(address: Buffer, channel: Channel): Buffer;
  /** Makes every socket through `newSocket`, so that the caller can close them if it throws. */
  open(newSocket: (family: number) => Socket): WireSockets;
  locate(frame: Buffer): FrameLayout | undefined;
}
