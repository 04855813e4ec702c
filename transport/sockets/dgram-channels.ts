import type { RemoteInfo, SocketOptions } from 'node:dgram';
import { BlockList } from 'node:net';
import type { NetworkInterfaceInfo } from 'node:os';
import { DgramAsPromised, type SocketAsPromised } from 'dgram-as-promised';
import { type Address, MULTICAST, PEER_MULTICAST } from '../../protocol/link.ts';
import { addressesOf, interfaceNames } from '../interfaces/interface-state.ts';
import { hostNowNs } from '../timestamps/host-time.ts';
import { IPV6, type IpVersion, ipVersionOf } from '../wires/ip-versions.ts';
import type { Channel } from '../wires/wire.ts';
import type { Attachment, Channels, ChannelsHost } from './channels.ts';

/** Node's own lookup would put each send off until the next tick, well after its timestamp. */
const lookup: SocketOptions['lookup'] = (address, _, done) => done(null, address, 0);

/** Channels on Node's own UDP sockets, with user-space timestamps, for a host where the addon cannot load. */
export class DgramChannels implements Channels {
  readonly transmitStamps = 'user';
  private readonly attachment: Attachment;
  private readonly host: ChannelsHost;
  private readonly ip: IpVersion;
  private readonly family: 'ipv4' | 'ipv6';
  /** What follows an IPv6 address to name the interface. */
  private readonly zone: string;
  private readonly groups: ReadonlyMap<Address, string>;
  private readonly ownSubnets: BlockList;
  private readonly otherSubnets: BlockList;
  private readonly outputs: Partial<Record<Channel, SocketAsPromised>> = {};
  private readonly sockets: SocketAsPromised[] = [];
  private readonly local: string;
  private isOpen = false;

  constructor(attachment: Attachment, host: ChannelsHost) {
    const isInterface = attachment.interfaceIndex !== 0;
    this.attachment = attachment;
    this.host = host;
    this.ip = ipVersionOf(host.settings);
    this.family = this.ip === IPV6 ? 'ipv6' : 'ipv4';
    this.zone = isInterface && this.ip === IPV6 ? `%${attachment.name}` : '';
    const [multicast, peerMulticast] = this.ip.groups(host.settings);
    this.groups = new Map(
      isInterface ? Object.entries({ [MULTICAST]: multicast, [PEER_MULTICAST]: peerMulticast }) : [],
    );
    this.local = this.localAddress();
    this.ownSubnets = subnetsOf(addressesOf(attachment.name));
    this.otherSubnets = subnetsOf(isInterface ? interfaceNames().flatMap(addressesOf) : []);
  }

  /** Rejects with a system error if a socket cannot be opened. */
  async open(): Promise<this> {
    try {
      await this.openChannel('general');
      await this.openChannel('event');
    } catch (error) {
      await this.close();
      throw error;
    }
    this.isOpen = true;
    return this;
  }

  sendGeneral(bytes: Buffer, to: Address): void {
    this.send('general', bytes, to);
  }

  sendEvent(bytes: Buffer, to: Address, onTimestamp: (timestampNs: bigint) => void): void {
    this.send('event', bytes, to, onTimestamp);
  }

  isStale(): boolean {
    return this.localAddress() !== this.local;
  }

  countDrops(): void {
    // Node does not show what the kernel dropped.
  }

  async close(): Promise<void> {
    this.isOpen = false;
    await Promise.all(this.sockets.splice(0).map((socket) => socket.close()));
  }

  /** Node cannot tie a socket to an interface, so one is bound to the interface's address and one to each group. */
  private async openChannel(channel: Channel): Promise<void> {
    const output = await this.bind(channel, this.local);
    this.outputs[channel] = output;
    if (this.groups.size === 0) return;

    const outgoingInterface = this.zone ? `::${this.zone}` : this.local;
    output.setMulticastInterface(outgoingInterface).setMulticastLoopback(this.host.settings.multicast_loopback);
    output.setMulticastTTL(this.host.settings.udp_ttl);
    for (const group of new Set(this.groups.values())) {
      (await this.bind(channel, group)).addMembership(group, outgoingInterface);
    }
  }

  private localAddress(): string {
    const addresses = addressesOf(this.attachment.name).filter(({ family }) => family.toLowerCase() === this.family);
    return (addresses.find(({ scopeid }) => !scopeid) ?? addresses[0])?.address ?? this.attachment.name;
  }

  private async bind(channel: Channel, address: string): Promise<SocketAsPromised> {
    const type = this.ip === IPV6 ? 'udp6' : 'udp4';
    const socket = DgramAsPromised.createSocket({ type, lookup, reuseAddr: this.groups.size > 0 }, (bytes, sender) =>
      this.receive(channel, bytes, sender),
    );
    this.sockets.push(socket);
    await socket.bind(this.host.settings[`udp_${channel}_port`], address + this.zone);
    return socket;
  }

  private receive(channel: Channel, bytes: Buffer, sender: RemoteInfo): void {
    const timestampNs = channel === 'event' ? this.host.toClockNs(hostNowNs()) : undefined;
    const [address = '', zone] = sender.address.split('%');
    if (this.isOpen && this.cameThisWay(address, zone)) this.host.listener.receive(bytes, address, timestampNs);
  }

  /** A group's socket also hears the host's other interfaces, and only the sender's address tells them apart. */
  private cameThisWay(address: string, zone: string | undefined): boolean {
    if (zone !== undefined && this.zone) return zone === this.attachment.name;
    return this.ownSubnets.check(address, this.family) || !this.otherSubnets.check(address, this.family);
  }

  private send(channel: Channel, bytes: Buffer, to: Address, onTimestamp?: (timestampNs: bigint) => void): void {
    const { settings, dropped, toClockNs } = this.host;
    const address = this.groups.get(to) ?? to;
    if (!this.ip.parse(address)) {
      dropped.send_failed++;
      return;
    }
    const datagram = Buffer.concat([bytes], bytes.length + this.ip.trailerBytes);
    const hostNs = hostNowNs();
    this.outputs[channel]?.send(datagram, settings[`udp_${channel}_port`], address + this.zone).then(
      () => this.isOpen && onTimestamp?.(toClockNs(hostNs)),
      () => dropped.send_failed++,
    );
  }
}

function subnetsOf(addresses: readonly NetworkInterfaceInfo[]): BlockList {
  const subnets = new BlockList();
  for (const { address, cidr, family } of addresses) {
    if (cidr) subnets.addSubnet(address, Number(cidr.split('/')[1]), family === 'IPv6' ? 'ipv6' : 'ipv4');
  }
  return subnets;
}
