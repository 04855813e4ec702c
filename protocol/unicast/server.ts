import type { Timer } from '../../servo/host.ts';
import type { Address } from '../link.ts';
import type { PortContext } from '../port/context.ts';
import { Stream, type StreamType } from '../port/stream.ts';
import { LIMITS } from '../support/limits.ts';
import type { MessageType } from '../wire/messages.ts';
import { cancellation, type Negotiation } from '../wire/unicast-tlvs.ts';

interface Grant {
  readonly address: Address;
  readonly stream: Stream;
  logInterval: number;
  expiry: Timer | undefined;
}

/** Grants unicast Announce and Sync to the clients that ask, and sends them until the grants end. */
export class UnicastServer {
  private readonly grants = new Map<string, Grant>();
  private messagesPerSecond = 0;
  private readonly port: PortContext;
  private readonly send: (negotiations: readonly Negotiation[], to: Address) => void;

  constructor(port: PortContext, send: UnicastServer['send']) {
    this.port = port;
    this.send = send;
  }

  get grantCount(): number {
    return this.grants.size;
  }

  /** Returns the grant or the refusal. A port that does not listen for requests says nothing. */
  request(request: Negotiation, from: Address): Negotiation | undefined {
    if (!this.port.settings.unicast_listen) {
      this.port.counters.drop('unicast_not_offered', from);
      return undefined;
    }
    const durationSeconds = Math.min(request.durationSeconds, LIMITS.grantSeconds);
    const granted = durationSeconds > 0 && this.accept({ ...request, durationSeconds }, from);
    if (!granted) this.port.counters.drop('grant_limit', from);
    return { ...request, kind: 'grantUnicast', durationSeconds: granted ? durationSeconds : 0 };
  }

  cancel(messageType: MessageType, address: Address): void {
    const key = keyOf(messageType, address);
    const grant = this.grants.get(key);
    if (grant === undefined) return;
    grant.stream.repeater.stop();
    grant.expiry?.cancel();
    this.messagesPerSecond -= 2 ** -grant.logInterval;
    this.grants.delete(key);
  }

  announceNow(): void {
    for (const { stream } of this.grants.values()) if (stream.type === 'Announce') stream.send();
  }

  stop(): void {
    for (const { stream, address } of this.grants.values()) {
      this.cancel(stream.type, address);
      this.send([cancellation('cancelUnicast', stream.type)], address);
    }
  }

  private accept({ messageType, logInterval, durationSeconds }: Negotiation, address: Address): boolean {
    // Every delay request is answered anyway, so there is nothing to remember.
    if (messageType === 'Delay_Resp' || messageType === 'Pdelay_Resp') return true;
    if (messageType !== 'Announce' && messageType !== 'Sync') return false;
    if (logInterval < LIMITS.shortestLogInterval || logInterval > LIMITS.longestLogInterval) return false;

    const running = this.grants.get(keyOf(messageType, address));
    const messagesPerSecond = this.messagesPerSecond + 2 ** -logInterval - (running ? 2 ** -running.logInterval : 0);
    if (messagesPerSecond > LIMITS.grantedMessagesPerSecond) return false;
    if (running === undefined && this.grants.size >= LIMITS.unicastGrants) return false;
    this.messagesPerSecond = messagesPerSecond;

    const { timers, random } = this.port.node;
    const grant = running ?? this.create(messageType, address, logInterval);
    if (running?.logInterval !== logInterval) {
      grant.logInterval = logInterval;
      // Clients that ask in the same instant are spread over the interval.
      grant.stream.repeater.start(messageType === 'Announce' ? 0 : random() * 2 ** logInterval);
    }
    grant.expiry?.cancel();
    grant.expiry = timers.after(durationSeconds, () => this.cancel(messageType, address));
    return true;
  }

  private create(type: StreamType, address: Address, logInterval: number): Grant {
    const destinations = [address];
    const stream = new Stream(
      this.port,
      type,
      () => destinations,
      () => grant.logInterval,
      'unicast_service_timeout',
    );
    const grant: Grant = { address, stream, logInterval, expiry: undefined };
    this.grants.set(keyOf(type, address), grant);
    return grant;
  }
}

function keyOf(messageType: MessageType, address: Address): string {
  return `${messageType} ${address}`;
}
