// Another PTP program on a port's interface. Sockets on PTP's ports are shared, so no error tells of one.
import { endianness } from 'node:os';
import { parseIpv4, parseIpv6, parseMac } from '../addresses/address-bytes.ts';
import type { Attachment } from '../sockets/channels.ts';
import { holdersOf, netTable, socketsOf, udpSockets } from '../sockets/port-holder.ts';
import type { TransportSettings } from '../transport.ts';
import { IPV4, IPV6 } from '../wires/ip-versions.ts';

const CHECK_SECONDS = 5;
/** A port joins its UDP group with its event socket and its general socket. */
const OWN_UDP_MEMBERS = 2;
/** Captures, DHCP clients and LLDP agents have packet sockets too. */
const PTP_PROGRAM = /ptp|statime|daemon_cl/i;

interface Suspect {
  readonly inode: string;
  readonly uid: number;
  /** The kernel's tables alone show that it is used for PTP. */
  readonly isCertain: boolean;
}

/** The sockets that have joined each IP group on the interface, by the group's bytes in hexadecimal. */
function ipMembers(interfaceIndex: number): Map<string, number> {
  const members = new Map<string, number>();
  let isOurs = false;
  for (const [first = '', second = ''] of netTable('igmp')) {
    // An interface's row is followed by a row for each group, which is a word in the host's byte order.
    const group = /^[0-9A-F]{8}$/.test(first) && /^\d+$/.test(second) ? Buffer.from(first, 'hex') : undefined;
    if (!group) isOurs = Number(first) === interfaceIndex;
    else if (isOurs) members.set((endianness() === 'LE' ? group.swap32() : group).toString('hex'), Number(second));
  }
  for (const [index, , group = '', users] of netTable('igmp6')) {
    if (Number(index) === interfaceIndex) members.set(group, Number(users));
  }
  return members;
}

/** The tables of sockets do not name the interface, so a member of PTP's group there must bear it out. */
function udpSuspects({ interfaceIndex }: Attachment, settings: TransportSettings): Suspect[] {
  const members = ipMembers(interfaceIndex);
  const groups = { UDPv4: parseIpv4(IPV4.groups(settings)[0]), UDPv6: parseIpv6(IPV6.groups(settings)[0]) };
  const isJoined = Object.entries(groups).some(([transport, group]) => {
    const ownCount = transport === settings.network_transport ? OWN_UDP_MEMBERS : 0;
    return (members.get(group?.toString('hex') ?? '') ?? 0) > ownCount;
  });
  const sockets = isJoined ? udpSockets().filter(({ port }) => port === settings.udp_event_port) : [];
  return sockets.map(({ inode, uid }) => ({ inode, uid, isCertain: true }));
}

/** ptp4l has a packet socket for each of its two channels, and joins the peer delay group with both. */
function packetSuspects({ interfaceIndex }: Attachment, settings: TransportSettings, ownCount: number): Suspect[] {
  const group = parseMac(settings.p2p_dst_mac)?.toString('hex');
  const [, , users] = netTable('dev_mcast').find((row) => Number(row[0]) === interfaceIndex && row[4] === group) ?? [];
  const otherCount = Number(users ?? 0) - ownCount;
  if (otherCount <= 0) return [];
  return netTable('packet')
    .filter((row) => Number(row[4]) === interfaceIndex)
    .map(([, , , protocol, , , , uid, inode = '']) => ({
      inode,
      uid: Number(uid),
      isCertain: protocol === '88f7' || (protocol === '0003' && otherCount >= 2),
    }));
}

export class OtherDaemonWatch {
  private checkedAtSeconds = Number.NEGATIVE_INFINITY;
  private inodes = '';
  private found: string | undefined;

  /** `isTapped` says whether our tap is a member of the groups too. */
  check(attachment: Attachment, settings: TransportSettings, isTapped: boolean): string | undefined {
    const nowSeconds = performance.now() / 1000;
    if (attachment.interfaceIndex === 0 || nowSeconds - this.checkedAtSeconds < CHECK_SECONDS) return this.found;
    this.checkedAtSeconds = nowSeconds;
    const ownGroups = settings.network_transport === 'L2' ? [settings.ptp_dst_mac, settings.p2p_dst_mac] : [];
    const ownCount = ownGroups.filter((group) => group === settings.p2p_dst_mac).length + Number(isTapped);
    const all = [...udpSuspects(attachment, settings), ...packetSuspects(attachment, settings, ownCount)];
    const ownSockets = all.length > 0 ? socketsOf('self') : [];
    const suspects = all.filter(({ inode }) => !ownSockets.includes(inode));
    // Naming a process is costly, so it is done once for each set of sockets.
    const inodes = suspects.map(({ inode, isCertain }) => `${inode} ${isCertain}`).join();
    if (inodes !== this.inodes) this.found = suspects.length > 0 ? nameOf(suspects) : undefined;
    this.inodes = inodes;
    return this.found;
  }
}

function nameOf(suspects: readonly Suspect[]): string | undefined {
  const holders = holdersOf(suspects.map(({ inode }) => inode));
  const named = [...holders.values()].find((holder) => PTP_PROGRAM.test(holder));
  const certain = suspects.find(({ isCertain }) => isCertain);
  return named ?? (certain && (holders.get(certain.inode) ?? `a process of user ${certain.uid}`));
}
