import type { Address } from '../link.ts';
import type { Arrival, PortContext } from '../port/context.ts';
import { LIMITS } from '../support/limits.ts';
import { setNewest } from '../support/recent.ts';
import { type ClockIdentity, parseClockIdentity } from '../wire/identity.ts';
import type { ClientName, ClientSnapshot } from './client.ts';
import { ListedClient } from './listed-client.ts';

/** A silent client stays listed for this long, or for the shorter time while the list is full. */
const MEMORY_SECONDS = { usual: 600, whenFull: 60 };
const MAX_NEWCOMERS = 4 * LIMITS.listedClients;

/**
 * The clients of one port. Anyone can forge an identity, so a sender is listed only from its second message, and never
 * in the place of one that is still present. Each expected client has a place of its own.
 */
export class ClientList {
  private readonly clients = new Map<ClockIdentity, ListedClient>();
  /** When each sender that is not listed yet was heard. */
  private readonly newcomers = new Map<ClockIdentity, number>();
  private expected = new Map<ClientName, ClientName>();
  /** The clients that were listed beyond the limit, by the name under which they are expected. */
  private readonly reserved = new Map<ClientName, ClockIdentity>();
  private prunedAtSeconds = 0;
  private readonly port: PortContext;

  constructor(port: PortContext) {
    this.port = port;
    this.reconfigured();
  }

  reconfigured(): void {
    const names = this.port.settings.expected_clients;
    this.expected = new Map(names.flatMap((name) => aliasesOf(name).map((alias) => [alias, name])));
  }

  all(): Iterable<ListedClient> {
    return this.clients.values();
  }

  find(identity: ClockIdentity): ListedClient | undefined {
    return this.clients.get(identity);
  }

  /** Notes a request, or an answer to one of ours. Returns the sender if it is listed. */
  hear({ header: { sourcePortIdentity: sender }, body, from }: Arrival): ListedClient | undefined {
    const nowSeconds = this.port.node.timers.nowSeconds();
    const isRequest = body.type === 'Delay_Req' || body.type === 'Pdelay_Req';
    let client = this.clients.get(sender.clockIdentity);
    if (client === undefined) {
      const firstAtSeconds = this.newcomers.get(sender.clockIdentity);
      if (!this.admits(sender.clockIdentity, from, !isRequest || firstAtSeconds !== undefined, nowSeconds)) {
        setNewest(this.newcomers, sender.clockIdentity, nowSeconds, MAX_NEWCOMERS);
        return undefined;
      }
      client = new ListedClient(sender, from, nowSeconds);
      this.clients.set(sender.clockIdentity, client);
      this.newcomers.delete(sender.clockIdentity);
    }
    client.heard(sender, from, nowSeconds);
    if (isRequest) client.requested(nowSeconds);
    return client;
  }

  clear(): void {
    this.clients.clear();
    this.newcomers.clear();
    this.reserved.clear();
  }

  snapshot(): ClientSnapshot[] {
    const nowSeconds = this.port.node.timers.nowSeconds();
    this.prune(nowSeconds);
    return [...this.clients].map(([identity, client]) =>
      client.snapshot(nowSeconds, this.namesOf(identity, client.address)),
    );
  }

  private namesOf(identity: ClockIdentity, address: Address): ClientName[] {
    if (this.expected.size === 0) return [];
    return [...new Set([identity, address].flatMap((alias) => this.expected.get(alias) ?? []))];
  }

  private admits(identity: ClockIdentity, address: Address, isConfirmed: boolean, nowSeconds: number): boolean {
    this.prune(nowSeconds);
    if (isConfirmed && this.clients.size < LIMITS.listedClients) return true;
    const [name] = this.namesOf(identity, address);
    if (name === undefined) return false;
    const holder = this.reserved.get(name);
    if (holder !== undefined && this.clients.get(holder)?.isPresent(nowSeconds)) return false;
    if (holder !== undefined) this.clients.delete(holder);
    this.reserved.set(name, identity);
    return true;
  }

  private prune(nowSeconds: number): void {
    if (nowSeconds - this.prunedAtSeconds < 1) return;
    this.prunedAtSeconds = nowSeconds;
    const memorySeconds = MEMORY_SECONDS[this.clients.size < LIMITS.listedClients ? 'usual' : 'whenFull'];
    for (const [identity, client] of this.clients) {
      const isForgotten = nowSeconds - client.heardAtSeconds > memorySeconds && !client.isPresent(nowSeconds);
      if (isForgotten) this.clients.delete(identity);
    }
  }
}

/** A MAC address also names the clock whose identity is made from it, whatever transport that uses. */
function aliasesOf(name: ClientName): ClientName[] {
  const isMac = typeof name === 'string' && /^(..:){5}..$/.test(name);
  const identity = isMac ? parseClockIdentity(`${name.slice(0, 8)}fffe${name.slice(8)}`) : undefined;
  return identity === undefined ? [name] : [name, identity];
}
