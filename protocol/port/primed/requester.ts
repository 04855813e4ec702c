// A packet that follows a pause meets cold caches and sleeping processors, and one sent just behind it does not. So two
// kptpd repeat the round trip of net-sync.ts by unicast, with primers before the event message of each direction.
import type { ForeignMaster } from '../../selection/foreign-master.ts';
import { primesExchanges } from '../../settings.ts';
import { Repeater } from '../../support/repeater.ts';
import { samePort } from '../../wire/identity.ts';
import { nextSequenceId } from '../../wire/messages.ts';
import { NONCE_RANGE, type PrimedMark, primedIdentity, repeatsNonce } from '../../wire/primed-mark.ts';
import { inhibitsRequests } from '../assumed-delay.ts';
import type { Arrival, PortContext } from '../context.ts';
import { NetSyncRequester, type RoundTrip } from '../net-sync.ts';

/** Faster exchanges would gain little, as each is far more exact than a plain one, and would cost CPU time. */
const SHORTEST_INTERVAL_SECONDS = 1.5;
/** The pauses between asks double up to this, so a master that never agrees is hardly troubled. */
const LONGEST_ASK_SECONDS = 600;
/** After this many exchanges in a row without an answer, the master is asked again. */
const UNANSWERED_EXCHANGES = 8;

/** The client's side of the primed exchange. It asks the port's master, and measures once that has agreed. */
export class PrimedRequester {
  private master: ForeignMaster | undefined;
  private exchangesLeft = 0;
  private askCount = 0;
  private askSequenceId = 0;
  private nonce: number | undefined;
  private readonly roundTrips: NetSyncRequester;
  private readonly repeater: Repeater;
  private readonly port: PortContext;
  private readonly requestIntervalSeconds: () => number;

  /** `requestIntervalSeconds` is that of the port's delay requests, which a master may dictate. */
  constructor(port: PortContext, requestIntervalSeconds: () => number) {
    this.port = port;
    this.requestIntervalSeconds = requestIntervalSeconds;
    this.roundTrips = new NetSyncRequester(port, primedIdentity(port.identity));
    this.repeater = new Repeater(
      port.node.timers,
      () => this.pauseSeconds(),
      () => this.send(),
    );
  }

  /** The port's master or its settings may have changed. */
  update(): void {
    const { master } = this.port;
    const wanted = master && this.mayAsk(master) ? master : undefined;
    const before = this.master;
    if (before && wanted && before.address === wanted.address && samePort(before.sender, wanted.sender)) return;
    this.stop();
    this.master = wanted;
    if (wanted) this.repeater.start(0);
  }

  receive(arrival: Arrival, mark: PrimedMark): void {
    const { role } = mark;
    if (this.nonce === undefined || !repeatsNonce(arrival, mark, this.nonce) || arrival.from !== this.master?.address) {
      this.port.counters.drop('unmatched', arrival.from);
      return;
    }
    if (role === 'timed') this.roundTrips.receive(arrival);
    if (role !== 'agree' || this.exchangesLeft > 0) return;
    this.exchangesLeft = UNANSWERED_EXCHANGES;
    this.repeater.start(0);
  }

  /** Abandons the exchange under way. */
  forget(): void {
    this.roundTrips.forget();
    this.nonce = undefined;
  }

  stop(): void {
    this.repeater.stop();
    this.master = undefined;
    this.nonce = undefined;
    this.exchangesLeft = 0;
    this.askCount = 0;
  }

  private mayAsk(master: ForeignMaster): boolean {
    const { node, settings } = this.port;
    if (!primesExchanges(settings) || inhibitsRequests(settings) || !node.comparesSources()) return false;
    // A kptpd states its accuracy in each Announce. Other masters are not even asked, unless the option says so.
    return (
      settings.primed_exchange === true ||
      (master.accuracy !== undefined && node.settings().source_selection === 'measured')
    );
  }

  private get intervalSeconds(): number {
    return Math.max(SHORTEST_INTERVAL_SECONDS, this.requestIntervalSeconds());
  }

  /** Random, so that clients keep out of step with each other and with the plain messages. */
  private pauseSeconds(): number {
    const meanSeconds =
      this.exchangesLeft > 0 ? this.intervalSeconds : Math.min(2 ** this.askCount, LONGEST_ASK_SECONDS);
    return meanSeconds * (0.75 + this.port.node.random() / 2);
  }

  private send(): void {
    const { port, master } = this;
    if (master === undefined || port.node.timebase.quiet) return;
    const nonce = Math.floor(port.node.random() * NONCE_RANGE);
    this.nonce = nonce;
    if (this.exchangesLeft > 0) this.exchange(master, nonce);
    else this.ask(master, nonce);
  }

  private ask({ sender, address }: ForeignMaster, nonce: number): void {
    const { port } = this;
    this.askCount += 1;
    this.askSequenceId = nextSequenceId(this.askSequenceId);
    const body = { type: 'Signaling', targetPortIdentity: sender } as const;
    port.outbox.sendGeneral({ body, sequenceId: this.askSequenceId, primed: { role: 'ask', nonce } }, address);
  }

  private exchange({ address }: ForeignMaster, nonce: number): void {
    this.exchangesLeft -= 1;
    this.roundTrips.ask(address, (each) => this.deliver(each), { primed: { role: 'timed', nonce } });
  }

  private deliver({ sentNs, peerReceivedNs, peerSentNs, returnedNs }: RoundTrip): void {
    const { node, settings, master } = this.port;
    if (master === undefined) return;
    const asymmetryNs = BigInt(settings.delayAsymmetry);
    const upNs = node.timebase.fromWireNs(peerReceivedNs) - sentNs + asymmetryNs;
    const downNs = returnedNs - node.timebase.fromWireNs(peerSentNs) - asymmetryNs;
    this.exchangesLeft = UNANSWERED_EXCHANGES;
    this.askCount = 0;
    node.expectSyncEvery(this.intervalSeconds, master, 'primed');
    node.observe({ direction: 'up', localNs: sentNs, transitNs: upNs }, master, 'primed');
    // The first sample may have led to a step, and the second holds a timestamp from before that.
    if (this.nonce !== undefined)
      node.observe({ direction: 'down', localNs: returnedNs, transitNs: downNs }, master, 'primed');
  }
}
