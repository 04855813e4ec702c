import { formatMac } from '../addresses/address-bytes.ts';
import type { Addon } from '../sockets/addon.ts';
import { Batch } from '../sockets/batch.ts';
import { Socket } from '../sockets/socket.ts';
import { ETHERTYPES, passAnyPtp } from '../sockets/socket-filter.ts';
import { AF_PACKET, listenOnInterface, SOL_PACKET } from './ethernet.ts';
import { type Heard, unwrapIpv4, unwrapIpv6 } from './packets.ts';

const PACKET_AUXDATA = 8;
/** Where the protocol and the sender's MAC address lie in `struct sockaddr_ll`. */
const PROTOCOL_OFFSET = 2;
const SENDER_BYTES = [12, 18] as const;
const BATCH_PACKETS = 64;

/** Captures the PTP that arrives on an interface, before VLAN handling, the firewall and routing. */
export class Tap {
  readonly socket: Socket;
  private readonly udpPorts: readonly number[];
  private readonly batch = new Batch(BATCH_PACKETS);

  /** Throws without CAP_NET_RAW. */
  constructor(addon: Addon, interfaceIndex: number, udpPorts: readonly number[]) {
    this.udpPorts = udpPorts;
    this.socket = new Socket(addon, AF_PACKET);
    try {
      this.socket.setAt(SOL_PACKET, PACKET_AUXDATA, 1);
      listenOnInterface(this.socket, interfaceIndex, passAnyPtp(udpPorts));
    } catch (error) {
      this.socket.close();
      throw error;
    }
  }

  /** Passes on one batch of what has come. */
  read(onHeard: (heard: Heard) => void): void {
    const { batch } = this;
    const count = this.socket.receive(batch);
    for (let slot = 0; slot < count; slot++) {
      const payload = batch.payload(slot);
      const heard = payload && this.unwrap(payload, batch.address(slot));
      if (heard) onHeard({ ...heard, vlanId: batch.vlanId(slot) || undefined });
    }
  }

  private unwrap(payload: Buffer, address: Buffer): Heard | undefined {
    const etherType = address.readUInt16BE(PROTOCOL_OFFSET);
    if (etherType === ETHERTYPES.UDPv4) return unwrapIpv4(payload, this.udpPorts);
    if (etherType === ETHERTYPES.UDPv6) return unwrapIpv6(payload, this.udpPorts);
    return { transport: 'L2', from: formatMac(address.subarray(...SENDER_BYTES)), bytes: payload };
  }
}
