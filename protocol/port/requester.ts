import type { Address } from '../link.ts';
import { Repeater } from '../support/repeater.ts';
import { nextSequenceId } from '../wire/messages.ts';
import type { PortContext } from './context.ts';
import { Exchanges } from './exchanges.ts';

interface RequesterOptions<Parts> {
  readonly type: 'Delay_Req' | 'Pdelay_Req';
  logInterval(): number;
  /** Called for each request that falls due. Undefined sends none. */
  nextAddress(): Address | undefined;
  /** The request's transmit timestamp has come, and may have been the last part missing. */
  onTimestamped(parts: Partial<Parts>): void;
}

/**
 * The requesting side of a delay mechanism. It schedules, numbers and timestamps requests, and holds their exchanges.
 */
export class Requester<Parts extends { sentNs: bigint }> {
  readonly exchanges: Exchanges<Parts>;
  readonly repeater: Repeater;
  private sequenceId: number;
  private readonly port: PortContext;
  private readonly options: RequesterOptions<Parts>;

  constructor(port: PortContext, options: RequesterOptions<Parts>) {
    const { timers, random } = port.node;
    this.port = port;
    this.options = options;
    // A random start keeps answers to an earlier run of ours, late or replayed, from matching a new request.
    this.sequenceId = Math.floor(random() * 0x1_0000);
    this.exchanges = new Exchanges(timers);
    // Random gaps (IEEE 1588 9.5.11.2) keep clients out of step with each other and with other traffic.
    const spreadSeconds = (): number =>
      2 ** options.logInterval() * (1 + port.profile.requestSpread * (random() - 0.5));
    this.repeater = new Repeater(timers, spreadSeconds, () => this.request());
  }

  private request(): void {
    const { outbox, node, counters } = this.port;
    counters.service.delay_timeout += 1;
    const { type, nextAddress, onTimestamped } = this.options;
    const to = node.timebase.quiet ? undefined : nextAddress();
    if (to === undefined) return;
    const sequenceId = nextSequenceId(this.sequenceId);
    const parts = this.exchanges.open(sequenceId);
    this.sequenceId = sequenceId;
    outbox.sendEvent({ body: { type, timestampNs: 0n }, sequenceId }, to, (sentNs) => {
      parts.sentNs = sentNs;
      if (this.exchanges.find(sequenceId) === parts) onTimestamped(parts);
    });
  }
}
