import { TIMESTAMP_TIMEOUT_MS } from '../timestamps/transmit-timestamps.ts';

/**
 * Up to this many silent peers are not throttled: they cannot fill the buffer, and may just have lost one timestamp.
 */
const HARMLESS_PEERS = 8;
/** All unreachable peers together are tried this often. */
const PROBES_PER_SECOND = 50;
/** A peer that is no longer sent event messages is forgotten. */
const MEMORY_MS = 10_000;

interface Silence {
  readonly sinceMs: number;
  readonly sentAtMs: number;
  wantedAtMs: number;
}

/**
 * Detects unreachable peers by their missing transmit timestamps. Packets for a host that has gone wait for ARP in the
 * socket's buffer, and a few hundred such hosts would leave no room for the others.
 */
export class Reachability {
  private readonly silences = new Map<string, Silence>();
  private sweptAtMs = 0;

  isUnreachable(peer: string, nowMs: number): boolean {
    const silence = this.silences.get(peer);
    if (!silence || this.silences.size <= HARMLESS_PEERS) return false;
    return nowMs - silence.sinceMs > TIMESTAMP_TIMEOUT_MS && isRemembered(silence, nowMs);
  }

  /** Whether an event message may be sent. An unreachable peer gets an occasional one, to find out if it is back. */
  admits(peer: string, nowMs: number): boolean {
    const silence = this.silences.get(peer);
    if (!silence || !this.isUnreachable(peer, nowMs)) return true;
    silence.wantedAtMs = nowMs;
    return nowMs - silence.sentAtMs >= (1000 * this.silences.size) / PROBES_PER_SECOND;
  }

  /** A message was sent, and its timestamp has not come at once. */
  untimestamped(peer: string, nowMs: number): void {
    this.sweep(nowMs);
    this.silences.set(peer, { sinceMs: this.silences.get(peer)?.sinceMs ?? nowMs, sentAtMs: nowMs, wantedAtMs: nowMs });
  }

  timestamped(peer: string): void {
    this.silences.delete(peer);
  }

  private sweep(nowMs: number): void {
    if (nowMs - this.sweptAtMs < MEMORY_MS) return;
    this.sweptAtMs = nowMs;
    for (const [peer, silence] of this.silences) if (!isRemembered(silence, nowMs)) this.silences.delete(peer);
  }
}

function isRemembered({ wantedAtMs }: Silence, nowMs: number): boolean {
  return nowMs - wantedAtMs < MEMORY_MS;
}
