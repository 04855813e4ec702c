import { type Address, type Link, type LinkAddresses, type LinkListener, sendPrimedEvent } from '../protocol/link.ts';
import { parseMac } from './addresses/address-bytes.ts';
import { Arrivals } from './interfaces/arrivals.ts';
import { ADDON_REMEDY, describeFault, inspectLink, openFault, settingsFault } from './interfaces/faults.ts';
import { bridgeMembersOf } from './interfaces/interface-state.ts';
import { linkAddresses } from './interfaces/link-addresses.ts';
import { watchLinks } from './interfaces/link-watch.ts';
import { OtherDaemonWatch } from './interfaces/other-daemon.ts';
import { addonFailure, loadAddon } from './sockets/addon.ts';
import type { Attachment, Channels, ChannelsHost } from './sockets/channels.ts';
import { EchoFilter } from './sockets/echo-filter.ts';
import { KernelChannels } from './sockets/kernel-channels.ts';
import type { LinkFault, Transport, TransportOptions, TransportStatus } from './transport.ts';
import { ethernetWire } from './wires/ethernet.ts';
import { ipVersionOf } from './wires/ip-versions.ts';
import { udpWire } from './wires/udp.ts';

/** The polling interval where no event would wake us: while a UDP port is in use, or where links cannot be watched. */
const CHECK_AGAIN_MS = 1000;

export function createTransport(options: TransportOptions): Transport {
  return new PortTransport(options);
}

/** Keeps a port's channels open whenever its link allows. */
class PortTransport implements Transport {
  private readonly options: TransportOptions;
  private readonly dropped = { send_failed: 0, transmit_stamp_lost: 0, unreachable: 0, overload: 0, oversize: 0 };
  private open: (Attachment & { readonly channels: Channels }) | undefined;
  private readonly echoes: EchoFilter | undefined;
  private readonly otherDaemons = new OtherDaemonWatch();
  private arrivals: Arrivals | undefined;
  private fault: LinkFault | undefined;
  /** Cached until the link changes, since any management request from the network can ask for them. */
  private knownAddresses: LinkAddresses | undefined;
  private timer: NodeJS.Timeout | undefined;
  private linkWatch: { close(): void } | undefined;
  /** Checks run one after another. */
  private checking: Promise<unknown> = Promise.resolve();
  private isClosed = false;

  constructor(options: TransportOptions) {
    const { multicast_loopback, network_transport } = options.settings;
    this.options = options;
    this.echoes = multicast_loopback && network_transport !== 'L2' ? new EchoFilter() : undefined;
  }

  async start(listener: LinkListener): Promise<void> {
    const { name, settings, onNotice } = this.options;
    const host = { ...this.options, listener: this.echoes?.before(listener) ?? listener, dropped: this.dropped };
    const refusal = settingsFault(name, settings);
    if (refusal) throw new Error(describeFault(refusal));
    if (addonFailure()) {
      const cause = `the native addon did not load (${addonFailure()})`;
      onNotice('warning', `${cause}, so ${name} uses less accurate user-space timestamps. ${ADDON_REMEDY}`);
    }

    this.linkWatch = watchLinks(() => this.check(host));
    const firstAttempt = this.connect(host);
    this.checking = firstAttempt;
    const fault = await firstAttempt;
    if (fault?.kind !== 'no-privilege') return this.conclude(host, fault);
    await this.close();
    throw new Error(describeFault(fault));
  }

  sendGeneral(bytes: Buffer, to: Address): void {
    this.echoes?.sent(bytes, to);
    if (this.open) this.open.channels.sendGeneral(bytes, to);
    else this.dropped.send_failed++;
  }

  sendEvent(bytes: Buffer, to: Address, onTimestamp: (timestampNs: bigint) => void): void {
    this.echoes?.sent(bytes, to);
    if (this.open) this.open.channels.sendEvent(bytes, to, onTimestamp);
    else this.dropped.send_failed++;
  }

  sendPrimedEvent(primers: readonly Buffer[], ...event: Parameters<Link['sendEvent']>): void {
    if (this.open) sendPrimedEvent(this.open.channels, primers, ...event);
    else this.dropped.send_failed++;
  }

  ownAddresses(): LinkAddresses {
    this.knownAddresses ??= linkAddresses(this.options.name, this.options.settings.network_transport);
    return this.knownAddresses;
  }

  addressBytes(address: Address): Buffer | undefined {
    const { settings } = this.options;
    return settings.network_transport === 'L2' ? parseMac(address) : ipVersionOf(settings).parse(address);
  }

  status(tap = false): TransportStatus {
    if (tap && this.open) this.arrivals ??= new Arrivals(this.open, this.options.settings);
    else this.stopTapping();
    this.open?.channels.countDrops();
    const { open } = this;
    const sightings = this.arrivals?.sightings();
    const receiveStamps = loadAddon() ? 'kernel' : 'user';
    return {
      transport: this.options.settings.network_transport,
      fault: this.fault,
      receiveStamps,
      transmitStamps: this.open?.channels.transmitStamps ?? receiveStamps,
      dropped: { ...this.dropped },
      sightings,
      otherDaemon: open && this.otherDaemons.check(open, this.options.settings, sightings !== undefined),
      bridgeMembers: () => (open ? bridgeMembersOf(open.name) : []),
    };
  }

  async close(): Promise<void> {
    this.isClosed = true;
    clearTimeout(this.timer);
    this.linkWatch?.close();
    await this.checking;
    await this.disconnect();
  }

  private check(host: ChannelsHost): void {
    this.knownAddresses = undefined;
    this.checking = this.checking.then(async () => {
      if (!this.isClosed) await this.conclude(host, await this.connect(host));
    });
  }

  /** Leaves the channels open on the link as it is now, or else returns why not. */
  private async connect(host: ChannelsHost): Promise<LinkFault | undefined> {
    try {
      const link = inspectLink(host.name, host.settings);
      if ('cause' in link) return link;
      if (link.interfaceIndex === this.open?.interfaceIndex && !this.open.channels.isStale?.()) return undefined;
      if (this.open) {
        host.listener.linkDown();
        await this.disconnect();
      }
      this.open = { ...link, channels: await openChannels(link, host) };
    } catch (error) {
      return openFault(error as NodeJS.ErrnoException, host.name, host.settings);
    }
    if (!this.isClosed) host.listener.linkUp();
    return undefined;
  }

  /** Reports a change of the link's state, and schedules the next check. */
  private async conclude(host: ChannelsHost, fault: LinkFault | undefined): Promise<void> {
    if (this.isClosed) return;
    clearTimeout(this.timer);
    if (fault || !this.linkWatch) this.timer = setTimeout(() => this.check(host), CHECK_AGAIN_MS);

    const before = this.fault;
    this.fault = fault;
    if (fault && fault.cause !== before?.cause) host.onNotice('warning', describeFault(fault));
    if (!fault && before) host.onNotice('info', `${host.name} is up`);
    if (fault && !before) {
      host.listener.linkDown();
      await this.disconnect();
    }
  }

  private stopTapping(): void {
    this.arrivals?.close();
    this.arrivals = undefined;
  }

  private async disconnect(): Promise<void> {
    this.stopTapping();
    const channels = this.open?.channels;
    this.open = undefined;
    await channels?.close();
  }
}

async function openChannels(attachment: Attachment, host: ChannelsHost): Promise<Channels> {
  const { settings } = host;
  const addon = loadAddon();
  if (!addon) {
    const { DgramChannels } = await import('./sockets/dgram-channels.ts');
    return new DgramChannels(attachment, host).open();
  }
  const isEthernet = settings.network_transport === 'L2';
  const wire = isEthernet ? ethernetWire(attachment.interfaceIndex, settings) : udpWire(attachment, settings);
  return new KernelChannels(addon, wire, host);
}
