import type { Discipline } from '../../servo/discipline/discipline.ts';
import { PathChoice } from '../../servo/selection/path-choice.ts';
import { Vote } from '../../servo/selection/vote.ts';
import { type ForeignMaster, isSamePath } from '../selection/foreign-master.ts';
import type { ClockIdentity } from '../wire/identity.ts';
import type { Grandmaster } from '../wire/messages.ts';
import type { Jumps } from './jumps.ts';
import type { MeasuredSource } from './measured-source.ts';
import { MethodChoice } from './method-choice.ts';
import type { SourceTable } from './source-table.ts';
import { ballotsOf, grandmastersOf, hasVote } from './voters.ts';

/** A new master has this many of its Sync intervals to be measured, each of at least half a second. */
const MEASURING_INTERVALS = 12;
const LEAST_FOR_MAJORITY = 3;

export interface ComparisonHost {
  readonly discipline: Discipline;
  readonly table: SourceTable;
  readonly jumps: Jumps;
  /** This node's data set, if its clock has a source of its own and so has a vote. */
  ownReference(): Grandmaster | undefined;
  isRefused(master: ForeignMaster): boolean;
  followed(): MeasuredSource | undefined;
}

/** Holds the sources against each other: which grandmasters may be followed, and which path to one is the best. */
export class Comparison {
  readonly vote = new Vote<ClockIdentity>();
  /** The source that should be followed, of those that the election last allowed. */
  preferred: MeasuredSource | undefined;
  private allowed: { readonly masters: readonly ForeignMaster[]; readonly standard: ForeignMaster } | undefined;
  private readonly pathChoice = new PathChoice<MeasuredSource>();
  private readonly methodChoice: MethodChoice;
  private readonly host: ComparisonHost;

  constructor(host: ComparisonHost) {
    this.host = host;
    this.methodChoice = new MethodChoice(host.table, host.discipline);
  }

  get voters(): MeasuredSource[] {
    return this.host.table.all.filter(({ master }) => hasVote(master) && !this.host.isRefused(master));
  }

  /** Reads every source. Returns whether the election must run again. */
  update(): boolean {
    const { discipline, table, jumps, ownReference, followed } = this.host;
    const nowSeconds = discipline.nowSeconds();
    const parent = followed()?.master;
    for (const each of table.all) {
      const finding = each.source?.finding(nowSeconds);
      if (finding) jumps.check(each, finding, parent !== undefined && isSamePath(each.master, parent));
      each.read(finding, nowSeconds);
    }
    const { voters, preferred } = this;
    const own = ownReference();
    const known = [...grandmastersOf(voters), ...(own ? [own.identity] : [])];
    const hasChanged = this.vote.count(ballotsOf(voters, followed(), own, nowSeconds), known, nowSeconds);
    for (const each of table.all) if (table.chosen) each.compareWith(table.chosen, nowSeconds);
    this.choosePath();
    return hasChanged || this.preferred !== preferred;
  }

  /** Names the masters among which to choose. They lead to one grandmaster, and `standard` is the best by the rules. */
  allow(masters: readonly ForeignMaster[], standard: ForeignMaster | undefined): void {
    this.allowed = standard && { masters, standard };
    this.choosePath();
  }

  pathChanged(): void {
    this.pathChoice.restart();
    this.methodChoice.restart();
  }

  /**
   * A clock that is locked to a grandmaster with a vote measures another before it follows it. So does a standby
   * before it gives way to a leader that has returned.
   */
  isOnTrial(master: ForeignMaster): boolean {
    const { discipline, table, jumps, ownReference } = this.host;
    const { chosen } = table;
    if (!hasVote(master) || master.grandmaster.identity === chosen?.master.grandmaster.identity) return false;
    const isLocked = discipline.state === 'locked' && chosen !== undefined && table.all.includes(chosen);
    const canJudge = isLocked ? hasVote(chosen.master) : ownReference() !== undefined && jumps.remembers(master);
    const measured = grandmastersOf(table.all.filter(({ wasConfirmed }) => wasConfirmed));
    return canJudge && !measured.includes(master.grandmaster.identity) && this.isBeingMeasured(table.plainOf(master));
  }

  /** Whether the chosen path still works, and should be kept until the one that replaces it is measured. */
  outlasts(successor: ForeignMaster): boolean {
    const { discipline, table } = this.host;
    return discipline.state === 'locked' && table.all.length > 1 && this.isBeingMeasured(table.plainOf(successor));
  }

  /** Whether a source that is not measured yet might still displace the chosen one. */
  awaitsRival(chosen: MeasuredSource): boolean {
    const { identity } = chosen.master.grandmaster;
    const { voters } = this;
    const isVoteAhead = grandmastersOf(voters).length >= LEAST_FOR_MAJORITY;
    return this.host.table.all.some((each) => {
      const isPath = each.master.grandmaster.identity === identity && !isSamePath(each.master, chosen.master);
      return (isPath || (isVoteAhead && each !== chosen && voters.includes(each))) && this.isBeingMeasured(each);
    });
  }

  private isBeingMeasured({ wasConfirmed, syncIntervalSeconds, source, master }: MeasuredSource): boolean {
    const limitSeconds = MEASURING_INTERVALS * (source ? Math.max(syncIntervalSeconds, 0.5) : 1);
    return !wasConfirmed && master.announcedAtSeconds - master.firstHeardAtSeconds < limitSeconds;
  }

  private choosePath(): void {
    const { discipline, table } = this.host;
    const { masters = [], standard } = this.allowed ?? {};
    const paths = table.all.filter(
      (each) => each.method === 'plain' && masters.some((master) => isSamePath(master, each.master)),
    );
    const pathTo = (master: ForeignMaster | undefined): MeasuredSource | undefined =>
      master && paths.find((each) => isSamePath(each.master, master));
    const [present, plain] = [pathTo(table.chosen?.master), pathTo(standard)];
    const path =
      plain === undefined || paths.length === 1
        ? present?.isAlive
          ? present
          : plain
        : this.pathChoice.choose(paths, present, plain, discipline.hasLocked, discipline.nowSeconds());
    this.preferred = path && this.methodChoice.choose(path);
  }
}
