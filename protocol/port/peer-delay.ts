import { toSeconds } from '../../servo/units.ts';
import { PROBE_SECONDS } from '../clients/listed-client.ts';
import { type Address, PEER_MULTICAST } from '../link.ts';
import { type PortIdentity, samePort } from '../wire/identity.ts';
import { correctionNs, FLAGS, hasFlag, type ResponseBody, type TimedBody } from '../wire/messages.ts';
import { inhibitsRequests } from './assumed-delay.ts';
import type { Arrival, PortContext } from './context.ts';
import type { DelayMechanism } from './delay-mechanism.ts';
import { NeighborRate } from './neighbor-rate.ts';
import { Requester } from './requester.ts';
import { isUp } from './state-machine.ts';

/** After this many requests without its answer, the peer is gone and another may take its place. */
const PEER_LOST_REQUESTS = 3;
/** After this many without any answer, `Auto` returns to end to end. */
const NO_PEER_REQUESTS = 6;
const RECENT_DELAY_COUNT = 9;

interface PeerParts {
  sentNs: bigint;
  /** The answer's arrival. */
  returnedNs: bigint;
  /** The request's arrival at the peer (0 from a one-step peer), less the correction. */
  responseNs: bigint;
  /** The answer's departure from the peer, plus the correction; 0 from a one-step peer. */
  followUpNs: bigint;
}

/** The peer delay mechanism (IEEE 1588 11.4), which measures the link to the neighbour in every port state. */
export class PeerDelay implements DelayMechanism {
  readonly name = 'P2P';
  private peer: PortIdentity | undefined;
  private unansweredCount = 0;
  private incompleteCount = 0;
  private multipleResponseCount = 0;
  private hasOtherPeerAnswered = false;
  private probedAtSeconds = Number.NEGATIVE_INFINITY;
  private recentDelaysSeconds: number[] = [];
  private rate = new NeighborRate();
  private readonly requester: Requester<PeerParts>;
  private readonly port: PortContext;
  private readonly onNoPeer: () => void;

  constructor(port: PortContext, onNoPeer: () => void) {
    this.port = port;
    this.onNoPeer = onNoPeer;
    this.requester = new Requester<PeerParts>(port, {
      type: 'Pdelay_Req',
      logInterval: () => this.logInterval,
      nextAddress: () => this.nextAddress(),
      onTimestamped: (parts) => this.deliverIfComplete(parts),
    });
  }

  /** A recent median, for display and for asCapable. The servo gets every exchange as it is. */
  get peerDelaySeconds(): number | undefined {
    return this.recentDelaysSeconds.toSorted((a, b) => a - b)[this.recentDelaysSeconds.length >> 1];
  }

  get neighborRateRatio(): number | undefined {
    return this.rate.ratio;
  }

  get logInterval(): number {
    return this.port.settings.logMinPdelayReqInterval;
  }

  portStateChanged(): void {
    this.requester.repeater.runIf(isUp(this.port.state), 0);
  }

  intervalShortened(): void {
    if (this.requester.repeater.running) this.requester.repeater.start(2 ** this.logInterval);
  }

  answer(request: Arrival<TimedBody>): void {
    const { outbox, node } = this.port;
    const { sequenceId, correctionField, sourcePortIdentity: requestingPortIdentity } = request.header;
    const to = outbox.replyAddress(request, PEER_MULTICAST);
    const arrivedNs = node.timebase.toWireNs(request.ownTimestampNs);
    const response = { type: 'Pdelay_Resp', timestampNs: arrivedNs, requestingPortIdentity } as const;
    outbox.sendEvent({ body: response, sequenceId, flags: FLAGS.twoStep }, to, (sentNs) => {
      // Derived from t2, so that both share a timescale even if that has changed in between.
      const timestampNs = arrivedNs + (sentNs - request.ownTimestampNs);
      const body = { type: 'Pdelay_Resp_Follow_Up', timestampNs, requestingPortIdentity } as const;
      outbox.sendGeneral({ body, sequenceId, correctionField }, to);
    });
  }

  receive(response: Arrival<ResponseBody>): void {
    const parts = this.requester.exchanges.find(response.header.sequenceId);
    if (parts !== undefined) this.port.clients.answeredPeerDelay(response, parts.sentNs);
    if (!this.isInhibited) this.measureLink(response, parts);
  }

  private measureLink(response: Arrival<ResponseBody>, parts: Partial<PeerParts> | undefined): void {
    const { header, body, from, ownTimestampNs } = response;
    const { counters } = this.port;
    const isResponse = body.type === 'Pdelay_Resp';
    const fromPeer = this.takeAsPeer(header.sourcePortIdentity);
    if (!fromPeer || parts === undefined) {
      this.hasOtherPeerAnswered ||= !fromPeer;
      counters.drop(fromPeer ? 'unmatched' : 'several_peers', from);
      return;
    }
    if ((isResponse ? parts.responseNs : parts.followUpNs) !== undefined) {
      counters.drop('duplicate', from);
      return;
    }
    counters.heardFromMaster(body.type);
    this.unansweredCount = 0;
    if (isResponse) parts.returnedNs = ownTimestampNs;
    if (!isResponse) {
      parts.followUpNs = body.timestampNs + correctionNs(header);
    } else if (hasFlag(header, FLAGS.twoStep)) {
      parts.responseNs = body.timestampNs - correctionNs(header);
    } else {
      parts.responseNs = -correctionNs(header);
      parts.followUpNs = 0n;
    }
    this.deliverIfComplete(parts);
  }

  forget(): void {
    this.requester.exchanges.clear();
  }

  stop(): void {
    this.requester.repeater.stop();
    this.multipleResponseCount = 0;
    this.forgetPeer();
  }

  private forgetPeer(): void {
    this.recentDelaysSeconds = [];
    this.rate = new NeighborRate();
  }

  /** Behind an ordinary switch many peers answer. We prefer the master, and otherwise stay with the first. */
  private takeAsPeer(responder: PortIdentity): boolean {
    if (this.peer !== undefined && samePort(responder, this.peer)) return true;
    const { master } = this.port;
    const isMaster = master !== undefined && samePort(responder, master.sender);
    if (this.peer !== undefined && !isMaster && this.unansweredCount <= PEER_LOST_REQUESTS) return false;
    // An exchange must not mix the timestamps of two peers.
    if (this.peer !== undefined && this.unansweredCount === 0) this.forget();
    this.peer = responder;
    this.forgetPeer();
    return true;
  }

  /**
   * Called for each request that is due. It also counts that request as unanswered, until an answer resets the count.
   */
  private nextAddress(): Address | undefined {
    if (this.unansweredCount >= NO_PEER_REQUESTS) this.onNoPeer();
    if (!this.requester.repeater.running || !this.port.profile.sends('Pdelay_Req')) return undefined;
    if (this.isInhibited) return this.isProbeDue() ? this.peerAddress() : undefined;
    const haveSeveralAnswered = this.hasOtherPeerAnswered && this.unansweredCount === 0;
    this.multipleResponseCount = haveSeveralAnswered ? this.multipleResponseCount + 1 : 0;
    this.hasOtherPeerAnswered = false;
    this.reportLink();
    this.unansweredCount += 1;
    this.incompleteCount += 1;
    return this.peerAddress();
  }

  private get isInhibited(): boolean {
    const { settings, master } = this.port;
    return master === undefined ? settings.inhibit_delay_req : inhibitsRequests(settings);
  }

  /** A master that has no use for the link's delay still asks now and then, to see its clients' time. */
  private isProbeDue(): boolean {
    const { state, settings, node } = this.port;
    const nowSeconds = node.timers.nowSeconds();
    if (state !== 'MASTER' || settings.measure_clients === 'off') return false;
    if (nowSeconds - this.probedAtSeconds < PROBE_SECONDS) return false;
    this.probedAtSeconds = nowSeconds;
    return true;
  }

  private peerAddress(): Address {
    return this.port.settings.unicastMasters?.peerAddress ?? this.fixedPeer() ?? PEER_MULTICAST;
  }

  private fixedPeer(): Address | undefined {
    const [first] = this.port.settings.unicast_peers;
    return first === undefined ? undefined : (this.port.master?.address ?? first);
  }

  private deliverIfComplete({ sentNs, returnedNs, responseNs, followUpNs }: Partial<PeerParts>): void {
    if (sentNs === undefined || returnedNs === undefined || responseNs === undefined || followUpNs === undefined)
      return;
    this.port.counters.completed('delay');
    this.incompleteCount = 0;
    this.rate.add(followUpNs, returnedNs);
    // The turnaround time is converted to our clock's rate: 10 ms at 100 ppm would otherwise cause an error of 1 µs.
    const transitNs = returnedNs - sentNs - this.rate.toOwnNs(followUpNs - responseNs);
    this.recentDelaysSeconds = [...this.recentDelaysSeconds, toSeconds(transitNs) / 2].slice(-RECENT_DELAY_COUNT);
    const sample = { direction: 'roundTrip', localNs: sentNs, transitNs } as const;
    for (const master of this.port.measuredMasters) this.port.node.observe(sample, master);
    this.reportLink();
  }

  private reportLink(): void {
    const { peerDelaySeconds: delaySeconds, incompleteCount: lostResponseCount, multipleResponseCount } = this;
    this.port.profile.linkMeasured({ delaySeconds, lostResponseCount, multipleResponseCount });
  }
}
