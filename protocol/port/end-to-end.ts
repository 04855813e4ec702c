import { type Address, MULTICAST } from '../link.ts';
import { LIMITS } from '../support/limits.ts';
import { samePort } from '../wire/identity.ts';
import { correctionNs, type ResponseBody, statedIntervalSeconds, type TimedBody } from '../wire/messages.ts';
import { inhibitsRequests } from './assumed-delay.ts';
import type { Arrival, PortContext } from './context.ts';
import type { DelayMechanism } from './delay-mechanism.ts';
import { delayResponse } from './net-sync.ts';
import { Requester } from './requester.ts';

interface RequestParts {
  sentNs: bigint;
  /** The request's arrival at the master (t4), in UTC, less the correction. */
  arrivedNs: bigint;
}

/** The delay request-response mechanism (IEEE 1588 11.3), which measures the whole path to the master. */
export class EndToEnd implements DelayMechanism {
  readonly name = 'E2E';
  readonly peerDelaySeconds = undefined;
  /** The request interval that the master's Delay_Resp states. It overrules ours. */
  private mastersLogInterval: number | undefined;
  private readonly requester: Requester<RequestParts>;
  private readonly port: PortContext;

  constructor(port: PortContext) {
    this.port = port;
    this.requester = new Requester<RequestParts>(port, {
      type: 'Delay_Req',
      logInterval: () => this.logInterval,
      nextAddress: () => this.nextAddress(),
      onTimestamped: (parts) => this.deliverIfComplete(parts),
    });
  }

  get logInterval(): number {
    return this.mastersLogInterval ?? this.port.settings.logMinDelayReqInterval;
  }

  masterChanged(): void {
    this.stop();
  }

  /** Requests start with the first Sync: until then the master may not be answering, and an answer is of no use. */
  synced(): void {
    const { repeater } = this.requester;
    if (!repeater.running) repeater.start(this.port.node.random() * 0.1 * 2 ** this.logInterval);
  }

  answer(request: Arrival<TimedBody>): void {
    const { outbox, settings, state } = this.port;
    if (state !== 'MASTER') return;
    const draft = { ...delayResponse(this.port, request), logMessageInterval: settings.logMinDelayReqInterval };
    outbox.sendGeneral(draft, outbox.replyAddress(request, MULTICAST));
  }

  receive({ header, body, from }: Arrival<ResponseBody>): void {
    const { master, counters, node } = this.port;
    if (master === undefined || !samePort(header.sourcePortIdentity, master.sender)) return;
    const parts = this.requester.exchanges.find(header.sequenceId);
    if (parts === undefined || parts.arrivedNs !== undefined) {
      counters.drop(parts === undefined ? 'unmatched' : 'duplicate', from);
      return;
    }
    counters.heardFromMaster(body.type);
    if (statedIntervalSeconds(header) !== undefined) this.adoptInterval(header.logMessageInterval);
    parts.arrivedNs = node.timebase.fromWireNs(body.timestampNs) - correctionNs(header);
    this.deliverIfComplete(parts);
  }

  forget(): void {
    this.requester.exchanges.clear();
  }

  stop(): void {
    this.requester.repeater.stop();
    this.mastersLogInterval = undefined;
  }

  private adoptInterval(statedLogInterval: number): void {
    const before = this.logInterval;
    this.mastersLogInterval = Math.max(statedLogInterval, LIMITS.shortestLogInterval);
    if (this.mastersLogInterval < before) this.requester.repeater.start(2 ** this.mastersLogInterval);
  }

  private nextAddress(): Address | undefined {
    const { master, settings } = this.port;
    if (master === undefined || inhibitsRequests(settings)) return undefined;
    return settings.hybrid_e2e || master.unicast || settings.unicast_peers.length > 0 ? master.address : MULTICAST;
  }

  private deliverIfComplete({ sentNs, arrivedNs }: Partial<RequestParts>): void {
    if (sentNs === undefined || arrivedNs === undefined) return;
    this.port.counters.completed('delay');
    const transitNs = arrivedNs - sentNs + BigInt(this.port.settings.delayAsymmetry);
    this.port.node.observe({ direction: 'up', localNs: sentNs, transitNs });
  }
}
