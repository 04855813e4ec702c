import { type Address, MULTICAST } from '../link.ts';
import type { ForeignMaster } from '../selection/foreign-master.ts';
import { LIMITS } from '../support/limits.ts';
import { type PortIdentity, samePort } from '../wire/identity.ts';
import {
  correctionNs,
  FLAGS,
  hasFlag,
  type ResponseBody,
  statedIntervalSeconds,
  type TimedBody,
} from '../wire/messages.ts';
import { inhibitsRequests } from './assumed-delay.ts';
import type { Arrival, PortContext } from './context.ts';
import type { DelayMechanism } from './delay-mechanism.ts';
import { delayResponse } from './net-sync.ts';
import { Requester } from './requester.ts';

interface Answer {
  readonly sender: PortIdentity;
  /** The request's arrival at the master (t4), in UTC, less the correction. */
  readonly arrivedNs: bigint;
}

interface RequestParts {
  sentNs: bigint;
  /** Every master that hears a multicast request answers it. */
  answers: readonly Answer[];
}

/** The delay request-response mechanism (IEEE 1588 11.3), which measures the whole path to each master. */
export class EndToEnd implements DelayMechanism {
  readonly name = 'E2E';
  readonly peerDelaySeconds = undefined;
  /** By destination: the request interval that the master's Delay_Resp states. It overrules ours. */
  private readonly statedLogIntervals = new Map<Address, number>();
  private readonly requesters = new Map<Address, Requester<RequestParts>>();
  private readonly port: PortContext;

  constructor(port: PortContext) {
    this.port = port;
    this.requesterTo(MULTICAST);
  }

  get logInterval(): number {
    const { master } = this.port;
    return this.logIntervalTo(master ? this.destinationOf(master) : MULTICAST);
  }

  masterChanged(): void {
    this.stop();
  }

  /** Requests start with the first Sync: until then the master may not be answering, and an answer is of no use. */
  synced(master: ForeignMaster): void {
    const to = this.destinationOf(master);
    const { repeater } = this.requesterTo(to);
    if (!repeater.running) repeater.start(this.port.node.random() * 0.1 * 2 ** this.logIntervalTo(to));
  }

  answer(request: Arrival<TimedBody>): void {
    const { outbox, settings, state, isAlternate } = this.port;
    // An alternate master leaves multicast requests to the master, so that other clients get only one answer.
    if (state !== 'MASTER' && !(isAlternate && hasFlag(request.header, FLAGS.unicast))) return;
    const draft = { ...delayResponse(this.port, request), logMessageInterval: settings.logMinDelayReqInterval };
    outbox.sendGeneral(draft, outbox.replyAddress(request, MULTICAST));
  }

  receive({ header, body, from }: Arrival<ResponseBody>): void {
    const { counters, node } = this.port;
    const sender = header.sourcePortIdentity;
    const master = this.measured(sender);
    if (master === undefined) return;
    const isFollowed = master === this.port.master;
    const to = this.destinationOf(master);
    const parts = this.requesters.get(to)?.exchanges.find(header.sequenceId);
    if (parts === undefined || parts.answers?.some((answer) => samePort(answer.sender, sender))) {
      if (isFollowed) counters.drop(parts === undefined ? 'unmatched' : 'duplicate', from);
      return;
    }
    if (isFollowed) counters.heardFromMaster(body.type);
    const setsPace = statedIntervalSeconds(header) !== undefined && master === this.firstAt(to);
    if (setsPace) this.adoptInterval(to, header.logMessageInterval);
    const answer = { sender, arrivedNs: node.timebase.fromWireNs(body.timestampNs, master) - correctionNs(header) };
    parts.answers = [...(parts.answers ?? []), answer];
    this.deliver(parts.sentNs, answer);
  }

  forget(): void {
    for (const { exchanges } of this.requesters.values()) exchanges.clear();
  }

  stop(): void {
    for (const to of this.requesters.keys()) this.stopRequestsTo(to);
  }

  private requesterTo(to: Address): Requester<RequestParts> {
    const requester =
      this.requesters.get(to) ??
      new Requester<RequestParts>(this.port, {
        type: 'Delay_Req',
        logInterval: () => this.logIntervalTo(to),
        nextAddress: () => {
          if (this.firstAt(to) !== undefined) return inhibitsRequests(this.port.settings) ? undefined : to;
          this.stopRequestsTo(to);
          return undefined;
        },
        onTimestamped: ({ sentNs, answers = [] }) => {
          for (const answer of answers) this.deliver(sentNs, answer);
        },
      });
    this.requesters.set(to, requester);
    return requester;
  }

  /** A master that is still measured keeps its series of sequenceIds, which it may check against replays. */
  private stopRequestsTo(to: Address): void {
    this.requesters.get(to)?.repeater.stop();
    this.statedLogIntervals.delete(to);
    if (to !== MULTICAST && this.firstAt(to) === undefined) this.requesters.delete(to);
  }

  private logIntervalTo(to: Address): number {
    return this.statedLogIntervals.get(to) ?? this.port.settings.logMinDelayReqInterval;
  }

  private adoptInterval(to: Address, statedLogInterval: number): void {
    const before = this.logIntervalTo(to);
    const logInterval = Math.max(statedLogInterval, LIMITS.shortestLogInterval);
    this.statedLogIntervals.set(to, logInterval);
    if (logInterval < before) this.requesterTo(to).repeater.start(2 ** logInterval);
  }

  private measured(sender: PortIdentity): ForeignMaster | undefined {
    return this.port.measuredMasters.find((master) => samePort(master.sender, sender));
  }

  private firstAt(to: Address): ForeignMaster | undefined {
    return this.port.measuredMasters.find((master) => this.destinationOf(master) === to);
  }

  private destinationOf({ unicast, isAlternate, address }: ForeignMaster): Address {
    const { hybrid_e2e, unicast_peers } = this.port.settings;
    return hybrid_e2e || unicast || isAlternate || unicast_peers.length > 0 ? address : MULTICAST;
  }

  private deliver(sentNs: bigint | undefined, { sender, arrivedNs }: Answer): void {
    const master = this.measured(sender);
    if (sentNs === undefined || master === undefined) return;
    if (master === this.port.master) this.port.counters.completed('delay');
    const transitNs = arrivedNs - sentNs + BigInt(this.port.settings.delayAsymmetry);
    this.port.node.observe({ direction: 'up', localNs: sentNs, transitNs }, master);
  }
}
