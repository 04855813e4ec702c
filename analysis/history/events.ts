import type { Condition, HistoryEntry, HistoryHeader, ServedClient } from '../../formats/history.ts';
import { isSpan, overlaps, type Placed, type Stretch } from './timeline.ts';

type Change =
  | ({ readonly kind: 'start' } & Omit<HistoryHeader, 'run'>)
  | { readonly kind: 'stop' }
  | { readonly kind: 'step'; readonly stepSeconds: number; readonly foreign: boolean }
  | ({ readonly kind: 'state' } & Pick<Condition, 'state' | 'trust'>)
  | { readonly kind: 'grandmaster'; readonly grandmaster: string | null }
  | { readonly kind: 'alarm'; readonly alarm: string; readonly raised: boolean }
  | ({ readonly kind: 'client'; readonly present: boolean } & ServedClient);

export type HistoryEvent = Change & { readonly atMs: number };

/** What changed in one run during the stretch. What already held at its start is given as a change at that moment. */
export function eventsOf(header: HistoryHeader, run: readonly Placed[], stretch: Stretch): HistoryEvent[] {
  const events: HistoryEvent[] = [];
  const clients = new Map<string, Change>();
  let condition: Condition | undefined;
  for (const placed of run) {
    const { entry, fromMs } = placed;
    const add = (change: Change): unknown => events.push({ atMs: Math.max(fromMs, stretch.fromMs), ...change });
    if (isSpan(placed)) {
      if (!overlaps(placed, stretch)) continue;
      changesBetween(condition, placed.entry).forEach(add);
      if (!condition) clientsBefore(run, placed, stretch).forEach(add);
      condition = placed.entry;
    } else if (isNews(entry, clients) && fromMs >= stretch.fromMs && fromMs <= stretch.toMs) {
      changeOf(header, entry).forEach(add);
    }
  }
  // A span is written when it ends, after the entries that fall within it.
  return events.sort((a, b) => a.atMs - b.atMs);
}

function changesBetween(before: Condition | undefined, { state, trust, grandmaster, alarms }: Condition): Change[] {
  const changes: Change[] = [];
  if (state !== before?.state || trust !== before.trust) changes.push({ kind: 'state', state, trust });
  if (grandmaster !== (before?.grandmaster ?? null)) changes.push({ kind: 'grandmaster', grandmaster });
  for (const alarm of new Set([...(before?.alarms ?? []), ...alarms])) {
    const raised = alarms.includes(alarm);
    if (raised !== (before?.alarms.includes(alarm) ?? false)) changes.push({ kind: 'alarm', alarm, raised });
  }
  return changes;
}

function changeOf({ clock, clockIdentity, domainNumber }: HistoryHeader, entry: HistoryEntry): Change[] {
  if (entry.kind === 'span') return [];
  if (entry.kind === 'start') return [{ kind: 'start', clock, clockIdentity, domainNumber }];
  const { atMs: _, ...change } = entry;
  return [change as Change];
}

/** Keeps `clients` up to date. Each file says again who is present, and that is no news. */
function isNews(entry: HistoryEntry, clients: Map<string, Change>): boolean {
  if (entry.kind !== 'client') return true;
  const { atMs: _, ...change } = entry;
  const key = `${entry.identity} ${entry.port}`;
  const wasPresent = clients.delete(key);
  if (entry.present) clients.set(key, change);
  return !(wasPresent && entry.present);
}

function clientsBefore(run: readonly Placed[], first: Placed, stretch: Stretch): Change[] {
  const clients = new Map<string, Change>();
  for (const { entry, fromMs } of run.slice(0, run.indexOf(first))) if (fromMs < stretch.fromMs) isNews(entry, clients);
  return [...clients.values()];
}
