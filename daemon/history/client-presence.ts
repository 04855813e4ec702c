import type { HistoryEntry, ServedClient } from '../../formats/history.ts';
import { RateLimit } from '../../protocol/support/rate-limit.ts';

/** Forged identities must not push the history out, so after a burst only one change is recorded in this time. */
const SECONDS_PER_CHANGE = 30;
const LARGEST_BURST = 1000;

const keyOf = ({ identity, port }: ServedClient): string => `${identity} ${port}`;

/** Turns lists of the clients that are present into entries for those that came and went. */
export class ClientPresence {
  private readonly recorded = new Map<string, ServedClient>();
  private readonly limit = new RateLimit(LARGEST_BURST, 1 / SECONDS_PER_CHANGE);

  /** A change beyond the limit is recorded later, if it lasts. */
  changes(clients: readonly ServedClient[], atMs: number, monotonicMs: number): HistoryEntry[] {
    const present = new Set(clients.map(keyOf));
    const gone = [...this.recorded.values()].filter((client) => !present.has(keyOf(client)));
    const come = clients.filter((client) => !this.recorded.has(keyOf(client)));
    const allowed = [...gone, ...come].filter(() => this.limit.take(monotonicMs / 1000));
    return allowed.map((client) => {
      if (!this.recorded.delete(keyOf(client))) this.recorded.set(keyOf(client), client);
      return { kind: 'client', atMs, present: present.has(keyOf(client)), ...client };
    });
  }

  /** For the start of a file, since the one before it will be dropped first. */
  restated(atMs: number): HistoryEntry[] {
    return [...this.recorded.values()].map((client) => ({ kind: 'client', atMs, present: true, ...client }));
  }
}
