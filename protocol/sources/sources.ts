import type { Discipline, Supervisor } from '../../servo/discipline/discipline.ts';
import type { NoiseReport, Sample } from '../../servo/discipline/types.ts';
import type { Timer, Timers } from '../../servo/host.ts';
import type { Finding } from '../../servo/source/source.ts';
import { withUnmeasuredDelay } from '../port/assumed-delay.ts';
import type { Port } from '../port/port.ts';
import { bestOf } from '../selection/best-master.ts';
import { type ForeignMaster, isSamePath } from '../selection/foreign-master.ts';
import { isLoopFree } from '../selection/loop-free.ts';
import type { NodeSettings } from '../settings.ts';
import type { NodeEvent } from '../snapshot.ts';
import { Repeater } from '../support/repeater.ts';
import { FirstStep } from '../time/first-step.ts';
import type { ClockIdentity } from '../wire/identity.ts';
import type { Grandmaster } from '../wire/messages.ts';
import { Comparison } from './comparison.ts';
import { Jumps } from './jumps.ts';
import type { MeasuredSource } from './measured-source.ts';
import type { SourceMethod, SourcesSnapshot } from './source-snapshot.ts';
import { SourceTable } from './source-table.ts';
import { listSources } from './standing.ts';
import { grandmastersOf, hasVote } from './voters.ts';

const COMPARISON_SECONDS = 0.25;
/** A lone master's two methods are compared at the followed one's Syncs, at most this often. */
const METHOD_COMPARISON_SECONDS = 0.7;
/** The other method's Syncs serve once the followed one has been silent for this many of its intervals. */
const LATE_INTERVALS = 1.5;
/** A smaller correction does no harm before the next comparison, so it is not held against the other sources. */
const HARMLESS_SECONDS = 5e-6;

export interface SourcesHost {
  readonly clockIdentity: ClockIdentity;
  readonly timers: Timers;
  readonly ports: readonly Port[];
  settings(): NodeSettings;
  emit(event: NodeEvent): void;
  review(): void;
  /** This node's data set, if its clock has a source of its own and so has a vote. */
  ownReference(): Grandmaster | undefined;
}

/**
 * Where the protocol meets the servo. It measures the masters that the ports hear, tells the election which of them to
 * pass over and which path to take, and has the clock steered by the one that is elected.
 */
export class Sources implements Supervisor {
  readonly firstStep: FirstStep;
  readonly jumps: Jumps;
  private parent: ForeignMaster | undefined;
  private lastParent: ForeignMaster | undefined;
  private watchable: readonly ForeignMaster[] = [];
  private wasDelayAssumed = false;
  private comparedAtSeconds = Number.NEGATIVE_INFINITY;
  private deferredReview: Timer | undefined;
  private readonly table: SourceTable;
  private readonly comparison: Comparison;
  private readonly comparisons: Repeater;
  private readonly discipline: Discipline;
  private readonly host: SourcesHost;

  constructor(host: SourcesHost, discipline: Discipline) {
    this.host = host;
    this.discipline = discipline;
    this.firstStep = new FirstStep(discipline, host.timers);
    this.table = new SourceTable(discipline);
    this.jumps = new Jumps(discipline, this.table, host.emit);
    this.comparison = new Comparison({
      discipline,
      table: this.table,
      jumps: this.jumps,
      ownReference: host.ownReference,
      isRefused: (master) => this.portOf(master)?.foreignMasters.refusalOf(master) !== undefined,
      followed: () => this.followed,
    });
    this.comparisons = new Repeater(
      host.timers,
      () => COMPARISON_SECONDS,
      () => this.compare(),
    );
    discipline.supervisor = this;
  }

  /** The other grandmasters have outvoted this node's own clock. */
  get isOwnClockFalse(): boolean {
    return this.comparison.vote.dissentOf(this.host.clockIdentity) === 'false';
  }

  /** Takes the masters that the ports hear now. It comes first in each election. */
  hear(): void {
    const heard = this.host.ports.flatMap(({ foreignMasters }) => foreignMasters.measurable());
    this.watchable = heard.filter((master) => this.isWorthMeasuring(master));
    const { parent } = this;
    this.table.keep(this.watchable, parent && heard.find((master) => isSamePath(master, parent)));
    for (const each of this.table.all) each.localPriority = this.portOf(each.master)?.settings.localPriority ?? 0;
  }

  mayFollow(master: ForeignMaster): boolean {
    const { comparison, table } = this;
    if (!this.compares(master)) return !master.isAlternate;
    if (comparison.vote.isExcluded(master.grandmaster.identity) || comparison.isOnTrial(master)) return false;
    // A standby is followed only once it has shown that it serves time.
    return !master.isAlternate || table.plainOf(master).isAlive;
  }

  /** Of the offers from the best grandmaster, the one that measures best. */
  bestPath(offers: readonly ForeignMaster[]): ForeignMaster | undefined {
    const standard = bestOf(offers);
    const allowed = standard ? this.allowedPaths(standard, offers) : [];
    this.comparison.allow(allowed, standard);
    const { preferred } = this.comparison;
    return allowed.find((master) => preferred && isSamePath(master, preferred.master)) ?? standard;
  }

  /** Has the clock follow the master that was elected, and the ports measure the others. */
  follow(parent: ForeignMaster | undefined): void {
    const { discipline, table, host } = this;
    const before = this.parent;
    this.parent = parent;
    if (parent === undefined) this.comparison.allow([], undefined);
    if (parent && !table.all.some(({ master }) => master === parent)) table.keep(this.watchable, parent);
    if (parent) this.adopt(parent, parent.grandmaster.identity !== before?.grandmaster.identity);
    else if (before) discipline.masterLost();

    const others = table.all.filter((each) => each.method === 'plain' && each.master !== parent);
    for (const port of host.ports)
      port.watch(others.map(({ master }) => master).filter((each) => this.portOf(each) === port));
    this.runComparisons();
  }

  /** Returns whether the sample came from the source that is followed, and was used. */
  observe(sample: Sample, master: ForeignMaster, method: SourceMethod): boolean {
    const { discipline, table } = this;
    const measured = table.find(master, method);
    if (measured === undefined) return false;
    const isFollowed = measured === this.followed;
    if (!measured.timescaleGuard.admits(sample, measured.master)) {
      if (isFollowed) discipline.pause(0);
      return false;
    }
    if (sample.direction === 'down') measured.syncedAtSeconds = discipline.nowSeconds();
    if (measured.source === undefined) this.runComparisons();
    const source = table.sourceOf(measured);
    if (measured === table.chosen && !isFollowed) discipline.observeAside(sample, source);
    else discipline.observe(sample, source);
    if (sample.direction === 'down' && this.isComparisonDue(measured)) this.compare();
    return isFollowed;
  }

  expectSyncEvery(intervalSeconds: number, master: ForeignMaster, method: SourceMethod): void {
    const measured = this.table.find(master, method);
    if (measured) measured.syncIntervalSeconds = intervalSeconds;
    if (measured === this.followed) this.discipline.expectSyncEvery(intervalSeconds);
  }

  /** No samples will come for a while, and that is not a loss. */
  pause(seconds: number): void {
    this.discipline.pause(seconds);
    for (const each of this.table.all) each.pause(seconds);
  }

  prepare(): void {
    this.followed?.bridge(this.discipline.nowSeconds());
  }

  holds(finding: Finding | undefined): boolean {
    const { followed, comparison, discipline } = this;
    if (followed === undefined) return false;
    if (finding) this.jumps.check(followed, finding, true);
    if (this.table.all.length === 1) return false;
    const { identity } = followed.master.grandmaster;
    if (finding === undefined)
      return grandmastersOf(comparison.voters.filter(({ isAlive }) => isAlive)).some((each) => each !== identity);
    if (Math.abs(finding.offsetSeconds) > HARMLESS_SECONDS) this.compare();
    if (comparison.vote.isExcluded(identity)) return true;
    return (
      !discipline.hasLocked && (comparison.awaitsRival(followed) || (comparison.preferred ?? followed) !== followed)
    );
  }

  servesClients(): boolean {
    return this.host.ports.some(({ state }) => state === 'MASTER');
  }

  /** A primed exchange may be followed before its noise is learned, and the plain one's then stands in. */
  noise(): NoiseReport | undefined {
    const { discipline, followed, table } = this;
    const plain = followed?.method === 'primed' ? table.plainOf(followed.master) : undefined;
    return discipline.noise() ?? plain?.source?.noise(discipline.nowSeconds(), plain.syncIntervalSeconds);
  }

  snapshot(): SourcesSnapshot {
    const { table, comparison, followed, host } = this;
    const { vote, voters } = comparison;
    const nowSeconds = this.discipline.nowSeconds();
    if (!this.comparisons.running) followed?.read(followed.source?.finding(nowSeconds), nowSeconds);
    const grandmasters = [...grandmastersOf(voters), host.clockIdentity];
    const withDissent = (...kinds: (string | undefined)[]): ClockIdentity[] =>
      grandmasters.filter((identity) => kinds.includes(vote.dissentOf(identity)));
    return {
      sources: listSources(host.ports, table.all, { vote, voters, followed }),
      outvoted: withDissent('false'),
      disagreeing: withDissent('jumped', 'disagreeing'),
      ...this.jumps.snapshot(),
    };
  }

  stop(): void {
    this.comparisons.stop();
    this.deferredReview?.cancel();
  }

  private get followed(): MeasuredSource | undefined {
    return this.parent && this.table.chosen;
  }

  private portOf({ receiver }: ForeignMaster): Port | undefined {
    return this.host.ports[receiver.portNumber - 1];
  }

  /** A baseline servo estimates for one master only, and gPTP has a selection of its own. */
  private compares(master: ForeignMaster): boolean {
    const settings = this.portOf(master)?.settings;
    const isGptp = settings?.follow_up_info || settings?.BMCA === 'noop';
    return this.host.settings().source_selection === 'measured' && !isGptp && this.discipline.comparesSources;
  }

  /** Most masters that lose the election fall silent, so one is measured at once only if it might be followed. */
  private isWorthMeasuring(master: ForeignMaster): boolean {
    const { parent, table } = this;
    if (!this.compares(master)) return false;
    if (master.grandmaster.identity === parent?.grandmaster.identity) return true;
    // A clock with no vote decides nothing, and a stand-in would trust its own time once it had our requests.
    if (!hasVote(master) && (parent === undefined || master.kind === 'stand-in')) return false;
    if (master.announcedAtSeconds - master.firstHeardAtSeconds > master.timeoutSeconds) return true;
    if (table.all.some((each) => each.source && isSamePath(each.master, master))) return true;
    return (parent !== undefined || this.jumps.remembers(master)) && hasVote(master);
  }

  private allowedPaths(standard: ForeignMaster, offers: readonly ForeignMaster[]): ForeignMaster[] {
    if (!this.compares(standard)) return [standard];
    const paths = offers.filter(({ grandmaster }) => grandmaster.identity === standard.grandmaster.identity);
    const kept = this.comparison.outlasts(standard) ? this.followed?.master : undefined;
    return paths.filter((path) => path === kept || isLoopFree(path, standard, this.host.ports));
  }

  private adopt(parent: ForeignMaster, isNewGrandmaster: boolean): void {
    const { discipline, table, comparison, firstStep, lastParent } = this;
    const expectsJump = isNewGrandmaster && firstStep.renewFor(parent);
    const isDelayAssumed = this.host.ports.some((port) => port.isDelayAssumed);
    // The servo would keep too short an assumed delay as the path's fastest.
    const isDelayNew = this.wasDelayAssumed && !isDelayAssumed;
    const isOtherTime =
      discipline.state === 'unlocked' && parent.grandmaster.identity !== lastParent?.grandmaster.identity;
    const { preferred } = comparison;
    const next = preferred && isSamePath(preferred.master, parent) ? preferred : table.plainOf(parent);
    this.wasDelayAssumed = isDelayAssumed;
    this.lastParent = parent;

    if (next !== table.chosen) {
      comparison.pathChanged();
      table.choose(next);
    } else if (expectsJump || isDelayNew || isOtherTime) discipline.newMaster();
    else if (isNewGrandmaster) discipline.newGrandmaster();
    if (discipline.state === 'unlocked') firstStep.unlockedFrom(parent);
    discipline.setUpstream(isDelayAssumed ? withUnmeasuredDelay(parent.accuracy) : parent.accuracy);
  }

  /** With only the followed master no timer runs. */
  private runComparisons(): void {
    const hasOthers = this.table.all.some(({ master }) => !(this.parent && isSamePath(master, this.parent)));
    this.comparisons.runIf(hasOthers || !this.comparison.vote.isUnanimous, COMPARISON_SECONDS);
  }

  /** Without the timer, all work falls in the wake-ups of the followed source, which costs the least CPU time. */
  private isComparisonDue(synced: MeasuredSource): boolean {
    const { followed = synced } = this;
    const nowSeconds = this.discipline.nowSeconds();
    if (this.comparisons.running || this.table.all.length === 1) return false;
    if (nowSeconds - this.comparedAtSeconds < METHOD_COMPARISON_SECONDS) return false;
    return synced === followed || nowSeconds - followed.syncedAtSeconds > LATE_INTERVALS * followed.syncIntervalSeconds;
  }

  private compare(): void {
    this.comparedAtSeconds = this.discipline.nowSeconds();
    this.discipline.useAsideSamples();
    if (!this.comparison.update()) return;
    // The election calls the discipline, so it waits until the discipline has finished.
    this.deferredReview?.cancel();
    this.deferredReview = this.host.timers.after(0, this.host.review);
  }
}
