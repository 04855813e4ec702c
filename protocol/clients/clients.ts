import { toSeconds } from '../../servo/units.ts';
import type { Address } from '../link.ts';
import { getRequest, MANAGEMENT_IDS, readCurrentDataSet, readResponse } from '../management/queries.ts';
import type { Arrival, PortContext } from '../port/context.ts';
import { NetSyncRequester, type RoundTrip } from '../port/net-sync.ts';
import { Repeater } from '../support/repeater.ts';
import { samePort } from '../wire/identity.ts';
import {
  correctionNs,
  FLAGS,
  hasFlag,
  type ManagementBody,
  nextSequenceId,
  type ResponseBody,
  type TimedBody,
} from '../wire/messages.ts';
import type { ClientOffset, ClientSnapshot, OffsetMethod } from './client.ts';
import { ClientList } from './client-list.ts';
import { type ListedClient, PROBE_SECONDS } from './listed-client.ts';

/** Of a whole port. */
const PROBES_PER_SECOND = 8;
/** A client that has ignored this many probes gets only one in `IGNORED_PROBE_SECONDS`. */
const IGNORED_PROBES = 3;
const IGNORED_PROBE_SECONDS = 600;
/** The time in a Delay_Req is zero, or an estimate within this (IEEE 1588-2008 11.3.2). */
const ORIGIN_TIME_SECONDS = 1;
/** A clock that is this near to UTC keeps UTC, whatever we serve. */
const KEEPS_UTC_SECONDS = 2;

interface FirstHalf extends Pick<RoundTrip, 'peerReceivedNs' | 'returnedNs'> {
  readonly sequenceId: number;
}

/** Lists the clients that a port serves, and measures their offsets in whichever way each allows. */
export class Clients {
  private readonly list: ClientList;
  private readonly netSync: NetSyncRequester;
  private readonly probes: Repeater;
  /** Each client's last Pdelay_Resp, and the sequenceId of the GET that it has yet to answer. */
  private readonly peerResponses = new WeakMap<ListedClient, FirstHalf>();
  private readonly awaitedIds = new WeakMap<ListedClient, number>();
  private sequenceId: number | undefined;
  private readonly port: PortContext;

  constructor(port: PortContext) {
    this.port = port;
    this.list = new ClientList(port);
    this.netSync = new NetSyncRequester(port);
    this.probes = new Repeater(
      port.node.timers,
      () => 1,
      () => this.probeDue(),
    );
  }

  /** The port's state or settings have changed. A port that is down keeps its clients, and so misses them. */
  update(): void {
    const { state, settings } = this.port;
    this.list.reconfigured();
    if (state === 'UNCALIBRATED' || state === 'SLAVE' || state === 'PASSIVE') this.list.clear();
    // gPTP defines neither unicast nor management messages.
    this.probes.runIf(this.measures && !settings.follow_up_info, 1);
  }

  stop(): void {
    this.probes.stop();
  }

  /** Our clock or our timescale has moved. */
  forgetExchanges(): void {
    this.netSync.forget();
  }

  requested(request: Arrival<TimedBody>): void {
    const client = this.port.state === 'MASTER' ? this.list.hear(request) : undefined;
    const { type, timestampNs } = request.body;
    if (!client || !this.measures || type !== 'Delay_Req' || timestampNs === 0n) return;
    this.record(client, 'delay_request', toSeconds(timestampNs - request.ownTimestampNs), ORIGIN_TIME_SECONDS);
  }

  /** Any peer's answer to our Pdelay_Req, which left at `sentNs`. */
  answeredPeerDelay(response: Arrival<ResponseBody>, sentNs: bigint | undefined): void {
    const { header, body, ownTimestampNs: returnedNs } = response;
    const client = this.port.state === 'MASTER' ? this.list.hear(response) : undefined;
    // A peer may state only its turnaround time.
    if (!client || !this.measures || body.timestampNs === 0n) return;
    const { sequenceId } = header;
    if (body.type === 'Pdelay_Resp') {
      const peerReceivedNs = body.timestampNs - correctionNs(header);
      if (hasFlag(header, FLAGS.twoStep)) this.peerResponses.set(client, { sequenceId, peerReceivedNs, returnedNs });
      return;
    }
    const first = this.peerResponses.get(client);
    if (first?.sequenceId !== sequenceId || sentNs === undefined) return;
    const peerSentNs = body.timestampNs + correctionNs(header);
    this.recordRoundTrip(client, 'peer_delay', { ...first, sentNs, peerSentNs });
  }

  /** Returns whether the message answers one of our probes. */
  takeAnswer(arrival: Arrival): boolean {
    const { header, body } = arrival;
    if (body.type !== 'Management') return this.netSync.receive(arrival);
    const response = readResponse(arrival as Arrival<ManagementBody>);
    if (!response || !samePort(body.targetPortIdentity, this.port.identity)) return false;
    const client = this.list.find(header.sourcePortIdentity.clockIdentity);
    if (!client || this.awaitedIds.get(client) !== header.sequenceId) return false;
    this.awaitedIds.delete(client);
    const current = response.id === MANAGEMENT_IDS.currentDataSet ? readCurrentDataSet(response.data) : undefined;
    // A clock that has no master, or has not measured it yet, states an offset of zero.
    if (!current?.stepsRemoved || (current.offsetSeconds === 0 && current.pathDelaySeconds === 0)) return true;
    const { timebase, timers } = this.port.node;
    const timescale = timebase.served.ptpTimescale ? 'TAI' : 'UTC';
    const claim = { seconds: current.offsetSeconds, boundSeconds: undefined, method: 'management', timescale } as const;
    client.measured(claim, timers.nowSeconds());
    return true;
  }

  /** Of the clients that are present. */
  addresses(): Address[] {
    const nowSeconds = this.port.node.timers.nowSeconds();
    return [...this.list.all()].filter((client) => client.isPresent(nowSeconds)).map(({ address }) => address);
  }

  snapshot(): ClientSnapshot[] {
    return this.list.snapshot();
  }

  private get measures(): boolean {
    return this.port.state === 'MASTER' && this.port.settings.measure_clients !== 'off';
  }

  private probeDue(): void {
    const { timers, timebase } = this.port.node;
    const nowSeconds = timers.nowSeconds();
    if (timebase.quiet) return;
    const due = [...this.list.all()]
      .filter((client) => client.probeAtSeconds <= nowSeconds && client.isPresent(nowSeconds))
      .filter((client) => !client.reading('peer_delay', nowSeconds))
      .sort((a, b) => a.probeAtSeconds - b.probeAtSeconds);
    for (const client of due.slice(0, PROBES_PER_SECOND)) this.probe(client, nowSeconds);
  }

  private probe(client: ListedClient, nowSeconds: number): void {
    const { settings, outbox, node } = this.port;
    const isIgnored = ++client.unansweredCount > IGNORED_PROBES;
    client.probeAtSeconds = nowSeconds + (isIgnored ? IGNORED_PROBE_SECONDS : PROBE_SECONDS);
    if (settings.measure_clients === 'nsm') {
      this.netSync.ask(client.address, (roundTrip) => this.recordRoundTrip(client, 'net_sync_monitor', roundTrip));
    }
    if (client.reading('net_sync_monitor', nowSeconds)) return;
    this.sequenceId = nextSequenceId(this.sequenceId ?? Math.floor(node.random() * 0x1_0000));
    this.awaitedIds.set(client, this.sequenceId);
    // ptpd ignores a target that names a clock but no port.
    const request = getRequest(MANAGEMENT_IDS.currentDataSet, client.portIdentity, 0);
    outbox.sendGeneral({ ...request, sequenceId: this.sequenceId }, client.address);
  }

  /** Neither packet can arrive before it left, so the offset lies between what the two directions show. */
  private recordRoundTrip(client: ListedClient, method: OffsetMethod, roundTrip: RoundTrip): void {
    const mostNs = roundTrip.peerReceivedNs - roundTrip.sentNs;
    const leastNs = roundTrip.peerSentNs - roundTrip.returnedNs;
    this.record(client, method, toSeconds(mostNs + leastNs) / 2, Math.abs(toSeconds(mostNs - leastNs)) / 2);
  }

  /** Of the clients of a master that serves TAI, some keep TAI. Others, such as ptp4l on the system clock, keep UTC. */
  private record(client: ListedClient, method: OffsetMethod, fromUtcSeconds: number, boundSeconds: number): void {
    const { timebase, timers } = this.port.node;
    const keepsUtc = !timebase.served.ptpTimescale || Math.abs(fromUtcSeconds) < KEEPS_UTC_SECONDS;
    const timescale: ClientOffset['timescale'] = keepsUtc ? 'UTC' : 'TAI';
    const seconds = keepsUtc ? fromUtcSeconds : fromUtcSeconds - toSeconds(timebase.toWireNs(0n));
    client.measured({ seconds, boundSeconds, method, timescale }, timers.nowSeconds());
  }
}
