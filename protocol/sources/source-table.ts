import type { Discipline } from '../../servo/discipline/discipline.ts';
import type { Source } from '../../servo/source/source.ts';
import { compareCandidates } from '../selection/best-master.ts';
import { type ForeignMaster, isSamePath } from '../selection/foreign-master.ts';
import { LIMITS } from '../support/limits.ts';
import { MeasuredSource } from './measured-source.ts';
import type { SourceMethod } from './source-snapshot.ts';

/** A further method that has given no sample for this long has been given up. */
const ABANDONED_SECONDS = 60;

/** The sources that are measured, each with its estimator. */
export class SourceTable {
  all: readonly MeasuredSource[] = [];
  /** The one that the discipline steers by. It outlives its master, so that a lock on the same path can resume. */
  chosen: MeasuredSource | undefined;
  private readonly discipline: Discipline;

  constructor(discipline: Discipline) {
    this.discipline = discipline;
  }

  /** Keeps the sources of the best of these masters, and of the one that is followed. */
  keep(masters: readonly ForeignMaster[], followed: ForeignMaster | undefined): void {
    const others = masters.filter((master) => !(followed && isSamePath(master, followed))).sort(compareCandidates);
    const kept = [...(followed ? [followed] : []), ...others].slice(0, LIMITS.measuredMasters);
    const before = this.all;
    const abandonedSeconds = this.discipline.nowSeconds() - ABANDONED_SECONDS;
    this.all = kept.flatMap((master) => {
      const further = before.filter((each) => each.method !== 'plain' && isSamePath(each.master, master));
      const inUse = further.filter((each) => each === this.chosen || each.syncedAtSeconds > abandonedSeconds);
      return [this.plainOf(master), ...inUse].map((each) => this.refreshed(each, master));
    });
    for (const each of before) this.closeIfUnused(each);
  }

  /** A further method of measuring a master is opened on demand. */
  find(master: ForeignMaster, method: SourceMethod): MeasuredSource | undefined {
    const found = this.all.find((each) => each.method === method && isSamePath(each.master, master));
    if (found || !this.all.some((each) => isSamePath(each.master, master))) return found;
    const added = new MeasuredSource(master, method);
    this.all = [...this.all, added];
    return added;
  }

  /** Not yet in the table, if the master is new. */
  plainOf(master: ForeignMaster): MeasuredSource {
    const known = [...this.all, this.chosen].find(
      (each) => each?.method === 'plain' && isSamePath(each.master, master),
    );
    return known ?? new MeasuredSource(master, 'plain');
  }

  sourceOf(measured: MeasuredSource): Source {
    if (measured.source === undefined) {
      measured.source = this.discipline.openSource();
      this.discipline.setUpstream(measured.master.accuracy, measured.source);
    }
    return measured.source;
  }

  /** Steers by another source. One that was measured already keeps the lock. */
  choose(next: MeasuredSource): void {
    const { discipline, chosen: before } = this;
    this.chosen = next;
    if (next.source === undefined && !(before && this.all.includes(before))) {
      // Nothing else needs the estimator, and it knows the oscillator.
      next.source = discipline.chosen;
      next.source.asymmetrySeconds = 0;
      discipline.newMaster();
      return;
    }
    discipline.expectSyncEvery(next.syncIntervalSeconds);
    discipline.choose(this.sourceOf(next));
    if (before) this.closeIfUnused(before);
  }

  private refreshed(measured: MeasuredSource, master: ForeignMaster): MeasuredSource {
    const isNew = master.grandmaster.identity !== measured.master.grandmaster.identity;
    measured.master = master;
    if (isNew) measured.grandmasterChanged();
    if (measured === this.chosen || measured.source === undefined) return measured;
    if (isNew) {
      this.discipline.useAsideSamples();
      measured.source.doubt();
    }
    this.discipline.setUpstream(master.accuracy, measured.source);
    return measured;
  }

  private closeIfUnused(measured: MeasuredSource): void {
    if (measured.source && !this.all.includes(measured)) this.discipline.closeSource(measured.source);
  }
}
