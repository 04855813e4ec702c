import type { Status } from '../../../daemon/monitor/status.ts';
import { DEFAULT_NODE_SETTINGS } from '../../../protocol/settings.ts';
import { decode } from '../../../protocol/wire/decode.ts';
import { formatClockIdentity, formatPortIdentity } from '../../../protocol/wire/identity.ts';
import {
  type AnnounceBody,
  departureNs,
  FLAGS,
  type Header,
  hasFlag,
  type MessageType,
  NO_INTERVAL,
} from '../../../protocol/wire/messages.ts';
import { readPrimedMark } from '../../../protocol/wire/primed-mark.ts';
import { toSeconds } from '../../../servo/units.ts';
import type { NetworkTransport } from '../../../transport/transport.ts';
import type { Heard } from '../../../transport/wires/packets.ts';

/** The most ports that are listed, and likewise the most PTPv1 senders. */
export const MAX_SENDERS = 4096;
const TAI_TOLERANCE_SECONDS = 2;

export interface Announcement {
  readonly grandmaster: NonNullable<Status['grandmaster']>;
  readonly stepsRemoved: number;
  readonly ptpTimescale: boolean;
  readonly currentUtcOffset: number;
}

/** One PTP port that was heard, in one domain and over one transport. */
export interface HeardPort {
  readonly domainNumber: number;
  readonly transport: NetworkTransport;
  readonly transportSpecific: number;
  readonly portIdentity: string;
  readonly address: string;
  /** Null if its frames have no tag. */
  readonly vlanId: number | null;
  /** The kernel's rp_filter keeps its packets from any daemon on this interface. */
  readonly failsReversePath: boolean;
  readonly messages: Partial<Record<MessageType, number>>;
  /** Its last Announce; null if it sent none. */
  announce: Announcement | null;
  /** Null if it sent no Pdelay_Req. */
  statesPdelayInterval: boolean | null;
  /** The time in its last Sync was ahead of this host's by the UTC offset. */
  seemsToSendTai: boolean;
}

export interface SurveyResult {
  readonly ports: readonly HeardPort[];
  readonly ptpV1Addresses: readonly string[];
  readonly unreadableCount: number;
  /** Messages from senders beyond `MAX_SENDERS`. */
  readonly unlistedCount: number;
}

function announcement(header: Header, { grandmaster, stepsRemoved, currentUtcOffset }: AnnounceBody): Announcement {
  return {
    grandmaster: { ...grandmaster, identity: formatClockIdentity(grandmaster.identity) },
    stepsRemoved,
    ptpTimescale: hasFlag(header, FLAGS.ptpTimescale),
    currentUtcOffset,
  };
}

function isTaiNow(timeNs: bigint): boolean {
  const aheadSeconds = toSeconds(timeNs) - Date.now() / 1000;
  return Math.abs(aheadSeconds - DEFAULT_NODE_SETTINGS.utc_offset) < TAI_TOLERANCE_SECONDS;
}

/** Keeps track of who says what on a wire. */
export class Survey {
  private readonly ports = new Map<string, HeardPort>();
  private readonly ptpV1Addresses = new Set<string>();
  private unreadableCount = 0;
  private unlistedCount = 0;
  private readonly failsReversePath: (sender: string) => boolean;

  constructor(failsReversePath: (sender: string) => boolean = () => false) {
    this.failsReversePath = failsReversePath;
  }

  add(heard: Heard): void {
    const message = decode(heard.bytes);
    if (typeof message !== 'string') {
      // Primed messages go under a port number that is no port.
      const port = readPrimedMark(message) ? undefined : this.portOf(heard, message.header);
      if (!port) return;
      const { body } = message;
      port.messages[body.type] = (port.messages[body.type] ?? 0) + 1;
      if (body.type === 'Announce') port.announce = announcement(message.header, body);
      if (body.type === 'Pdelay_Req') port.statesPdelayInterval = message.header.logMessageInterval !== NO_INTERVAL;
      const sentNs = departureNs(message);
      if (sentNs !== undefined) port.seemsToSendTai = isTaiNow(sentNs);
    } else if (message !== 'ptp_v1') {
      this.unreadableCount += 1;
    } else if (this.hasRoom(this.ptpV1Addresses, heard.from)) {
      this.ptpV1Addresses.add(heard.from);
    }
  }

  result(): SurveyResult {
    const byDomain = (a: HeardPort, b: HeardPort): number =>
      a.domainNumber - b.domainNumber ||
      a.transport.localeCompare(b.transport) ||
      a.portIdentity.localeCompare(b.portIdentity);
    return {
      ports: [...this.ports.values()].sort(byDomain),
      ptpV1Addresses: [...this.ptpV1Addresses].sort(),
      unreadableCount: this.unreadableCount,
      unlistedCount: this.unlistedCount,
    };
  }

  private portOf(
    { transport, from, vlanId }: Heard,
    { domainNumber, transportSpecific, sourcePortIdentity }: Header,
  ): HeardPort | undefined {
    const portIdentity = formatPortIdentity(sourcePortIdentity);
    // Cloned hosts can share an identity; the address keeps them apart.
    const key = `${domainNumber} ${portIdentity} ${from} ${vlanId}`;
    if (!this.ports.has(key) && this.hasRoom(this.ports, key)) {
      const way = { vlanId: vlanId ?? null, failsReversePath: vlanId === undefined && this.failsReversePath(from) };
      this.ports.set(key, {
        domainNumber,
        transport,
        transportSpecific,
        portIdentity,
        address: from,
        ...way,
        messages: {},
        announce: null,
        statesPdelayInterval: null,
        seemsToSendTai: false,
      });
    }
    return this.ports.get(key);
  }

  private hasRoom(listed: ReadonlySet<string> | ReadonlyMap<string, unknown>, key: string): boolean {
    if (listed.size < MAX_SENDERS || listed.has(key)) return true;
    this.unlistedCount += 1;
    return false;
  }
}
