import type { Timers } from '../../servo/host.ts';
import { LIMITS } from '../support/limits.ts';

interface Entry<Parts> {
  readonly openedAtSeconds: number;
  readonly parts: Partial<Parts>;
}

/**
 * The parts of recent exchanges, by sequenceId. A part may come out of order, twice or never. A complete exchange stays
 * until it expires, so that duplicates are recognised.
 */
export class Exchanges<Parts> {
  private readonly entries = new Map<number, Entry<Parts>>();
  private readonly timers: Timers;

  constructor(timers: Timers) {
    this.timers = timers;
  }

  find(sequenceId: number): Partial<Parts> | undefined {
    this.expire();
    return this.entries.get(sequenceId)?.parts;
  }

  /** Finds the exchange, or starts it. A full table evicts its oldest, and passes that to `onEvicted`. */
  open(sequenceId: number, onEvicted?: (parts: Partial<Parts>) => void): Partial<Parts> {
    const found = this.find(sequenceId);
    if (found !== undefined) return found;
    for (const [oldestId, { parts }] of this.entries) {
      if (this.entries.size < LIMITS.pendingExchanges) break;
      this.entries.delete(oldestId);
      onEvicted?.(parts);
    }
    const parts: Partial<Parts> = {};
    this.entries.set(sequenceId, { openedAtSeconds: this.timers.nowSeconds(), parts });
    return parts;
  }

  clear(): void {
    this.entries.clear();
  }

  private expire(): void {
    const oldestSeconds = this.timers.nowSeconds() - LIMITS.exchangeSeconds;
    for (const [sequenceId, entry] of this.entries) {
      if (entry.openedAtSeconds >= oldestSeconds) return;
      this.entries.delete(sequenceId);
    }
  }
}
