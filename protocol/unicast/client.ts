import type { Address } from '../link.ts';
import type { PortContext } from '../port/context.ts';
import { Repeater } from '../support/repeater.ts';
import type { MessageType } from '../wire/messages.ts';
import { cancellation, type Negotiation } from '../wire/unicast-tlvs.ts';

/** Renewing at half time leaves room for several lost requests. */
const RENEW_FRACTION = 0.5;
/** A master that refuses Sync this often in a row is passed over for a while, if there is another. */
const REFUSALS_TO_PASS_OVER = 3;
const PASSED_OVER_SECONDS = 600;

interface Grant {
  /** As we asked for it. A master may grant another. */
  readonly wantedLogInterval: number | undefined;
  readonly renewAtSeconds: number;
  /** A master that restarts forgets its grants, so silence for this long means asking again. */
  readonly silenceLimitSeconds: number;
  heardAtSeconds: number;
}

/**
 * Unicast negotiation (IEEE 1588 16.1): asks every master in the table for Announce, and those that are measured for Sync and
 * delay responses.
 */
export class UnicastClient {
  private readonly grants = new Map<Address, Map<MessageType, Grant>>();
  private readonly syncRefusals = new Map<Address, { readonly count: number; readonly atSeconds: number }>();
  private readonly queries: Repeater;
  private readonly port: PortContext;
  private readonly send: (negotiations: readonly Negotiation[], to: Address) => void;

  constructor(port: PortContext, send: UnicastClient['send']) {
    this.port = port;
    this.send = send;
    this.queries = new Repeater(
      port.node.timers,
      () => 2 ** (port.settings.unicastMasters?.logQueryInterval ?? 0),
      () => this.query(),
    );
  }

  /** The port has come up, or its master or its settings have changed. */
  update(): void {
    if (this.port.settings.unicastMasters === undefined) this.stop();
    else this.queries.start(0);
  }

  heard(messageType: MessageType, from: Address): void {
    const grant = this.grants.get(from)?.get(messageType);
    if (grant !== undefined) grant.heardAtSeconds = this.port.node.timers.nowSeconds();
  }

  granted({ messageType, logInterval, durationSeconds }: Negotiation, from: Address): void {
    const grants = this.grants.get(from);
    const nowSeconds = this.port.node.timers.nowSeconds();
    if (grants !== undefined && messageType === 'Sync') {
      const count = durationSeconds === 0 ? (this.syncRefusals.get(from)?.count ?? 0) + 1 : 0;
      this.syncRefusals.set(from, { count, atSeconds: nowSeconds });
    }
    if (grants === undefined || durationSeconds === 0) {
      this.port.counters.drop(grants === undefined ? 'unmatched' : 'grant_refused', from);
      return;
    }
    grants.set(messageType, {
      wantedLogInterval: this.wantedFrom(from).get(messageType),
      renewAtSeconds: nowSeconds + durationSeconds * RENEW_FRACTION,
      silenceLimitSeconds: (this.port.settings.announceReceiptTimeout + 1) * Math.max(2 ** logInterval, 1),
      heardAtSeconds: nowSeconds,
    });
  }

  refusesSync(address: Address): boolean {
    const refusals = this.syncRefusals.get(address);
    if (refusals === undefined || refusals.count < REFUSALS_TO_PASS_OVER) return false;
    return this.port.node.timers.nowSeconds() - refusals.atSeconds < PASSED_OVER_SECONDS;
  }

  cancelled(messageType: MessageType, from: Address): void {
    this.grants.get(from)?.delete(messageType);
  }

  /** Tells the masters, so that they need not wait for the grants to run out. */
  stop(): void {
    this.queries.stop();
    for (const address of this.grants.keys()) this.negotiate(address, new Map());
  }

  private query(): void {
    this.port.counters.service.unicast_request_timeout += 1;
    const { addresses = [], peerAddress } = this.port.settings.unicastMasters ?? {};
    const known = new Set([...addresses, ...(peerAddress === undefined ? [] : [peerAddress]), ...this.grants.keys()]);
    for (const address of known) this.negotiate(address, this.wantedFrom(address));
  }

  /** The log interval of each message type that we want. */
  private wantedFrom(address: Address): Map<MessageType, number> {
    const { settings, measuredMasters, delayMechanism } = this.port;
    const wanted = new Map<MessageType, number>();
    if (settings.unicastMasters?.addresses.includes(address)) wanted.set('Announce', settings.logAnnounceInterval);
    if (measuredMasters.some((master) => master.address === address)) {
      wanted.set('Sync', settings.logSyncInterval);
      if (delayMechanism === 'E2E') wanted.set('Delay_Resp', settings.logMinDelayReqInterval);
    }
    if (address === settings.unicastMasters?.peerAddress && delayMechanism === 'P2P') {
      wanted.set('Pdelay_Resp', settings.logMinPdelayReqInterval);
    }
    return wanted;
  }

  private negotiate(address: Address, wanted: ReadonlyMap<MessageType, number>): void {
    const grants = this.grants.get(address) ?? new Map<MessageType, Grant>();
    const negotiations: Negotiation[] = [];
    for (const messageType of grants.keys()) {
      if (wanted.has(messageType)) continue;
      grants.delete(messageType);
      negotiations.push(cancellation('cancelUnicast', messageType));
    }
    const durationSeconds = this.port.settings.unicast_req_duration;
    for (const [messageType, logInterval] of wanted) {
      if (this.isCurrent(grants.get(messageType), logInterval)) continue;
      negotiations.push({ kind: 'requestUnicast', messageType, logInterval, durationSeconds });
    }
    if (wanted.size > 0) this.grants.set(address, grants);
    else this.grants.delete(address);
    this.send(negotiations, address);
  }

  private isCurrent(grant: Grant | undefined, wantedLogInterval: number): boolean {
    if (grant?.wantedLogInterval !== wantedLogInterval) return false;
    const nowSeconds = this.port.node.timers.nowSeconds();
    return nowSeconds < Math.min(grant.renewAtSeconds, grant.heardAtSeconds + grant.silenceLimitSeconds);
  }
}
