import type { Discipline } from '../../servo/discipline/discipline.ts';
import { JumpWatch } from '../../servo/selection/jump-watch.ts';
import { boundSecondsOf } from '../../servo/selection/reading.ts';
import type { Finding } from '../../servo/source/source.ts';
import type { ForeignMaster } from '../selection/foreign-master.ts';
import type { NodeEvent } from '../snapshot.ts';
import { LIMITS } from '../support/limits.ts';
import { setNewest } from '../support/recent.ts';
import { formatPortIdentity } from '../wire/identity.ts';
import type { MeasuredSource } from './measured-source.ts';
import type { SourceMethod, SourcesSnapshot } from './source-snapshot.ts';
import type { SourceTable } from './source-table.ts';

/** Finds and counts the jumps of the masters' time. It remembers a master that has gone, which may return wrong. */
export class Jumps {
  private readonly watches = new Map<string, JumpWatch>();
  private count = 0;
  private last: { readonly jumpSeconds: number; readonly atSeconds: number } | undefined;
  private readonly discipline: Discipline;
  private readonly table: SourceTable;
  private readonly emit: (event: NodeEvent) => void;

  constructor(discipline: Discipline, table: SourceTable, emit: (event: NodeEvent) => void) {
    this.discipline = discipline;
    this.table = table;
    this.emit = emit;
  }

  check(measured: MeasuredSource, finding: Finding, isFollowed: boolean): void {
    const { sender: source, address } = measured.master;
    const atSeconds = this.discipline.nowSeconds();
    const correctionSeconds = this.discipline.correctionSeconds();
    measured.jumpWatch ??= this.watchOf(measured);
    if (measured.jumpWatch.expects(finding, correctionSeconds, atSeconds)) return;
    const reading = measured.readingOf(finding, atSeconds);
    if (reading === undefined) return;
    const jumpSeconds = measured.jumpWatch.check(finding, correctionSeconds, boundSecondsOf(reading), atSeconds);
    if (jumpSeconds === undefined) return;
    // Both methods of a path show its jump, and one report is enough.
    if (measured.method !== 'plain' && this.table.plainOf(measured.master).wasConfirmed) return;
    this.emit({ kind: 'jump', source, address, jumpSeconds });
    if (!isFollowed) return;
    this.count++;
    this.last = { jumpSeconds, atSeconds };
  }

  /** Whether this master's time is known from before, so that a jump would show. */
  remembers(master: ForeignMaster): boolean {
    return this.watches.has(keyOf(master, 'plain'));
  }

  /** Another program has stepped the clock, or the host has slept. The two look alike, so no jump can be told. */
  forget(): void {
    for (const watch of this.watches.values()) watch.restart();
  }

  snapshot(): Pick<SourcesSnapshot, 'jumpCount' | 'lastJump'> {
    const { count: jumpCount, last } = this;
    const nowSeconds = this.discipline.nowSeconds();
    return { jumpCount, lastJump: last && { jumpSeconds: last.jumpSeconds, ageSeconds: nowSeconds - last.atSeconds } };
  }

  private watchOf({ master, method }: MeasuredSource): JumpWatch {
    const key = keyOf(master, method);
    const watch = this.watches.get(key) ?? new JumpWatch();
    setNewest(this.watches, key, watch, LIMITS.foreignMasters);
    return watch;
  }
}

function keyOf({ grandmaster, sender, receiver }: ForeignMaster, method: SourceMethod): string {
  return `${grandmaster.identity} ${formatPortIdentity(sender)} ${receiver.portNumber} ${method}`;
}
