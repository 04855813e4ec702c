import { isDeepStrictEqual } from 'node:util';
import type { ClockEstimate, NoiseReport } from '../servo/discipline/types.ts';
import type { Clock, Timer, Timers } from '../servo/host.ts';
import type { PathDelays, Servo } from '../servo/servo.ts';
import type { SecondsPerSecond } from '../servo/units.ts';
import type { Link, LinkListener } from './link.ts';
import { Manager } from './management/manager.ts';
import type { NodeContext } from './port/context.ts';
import { Port } from './port/port.ts';
import { type Announcement, isFromHoldover } from './selection/announcement.ts';
import { Announcer } from './selection/announcer.ts';
import { WORST_PRIMARY_CLASS } from './selection/best-master.ts';
import { Election } from './selection/election.ts';
import { changesBetween, FIRST_STATUS, type NodeStatus } from './selection/node-status.ts';
import { configuredGrandmaster, isRanked } from './selection/rank.ts';
import { mayBeGrandmaster, type NodeSettings, type PortSettings } from './settings.ts';
import type { NodeEvent, NodeSnapshot, SyncState } from './snapshot.ts';
import { Repeater } from './support/repeater.ts';
import { type KernelReport, OwnSource } from './time/own-source.ts';
import { Timekeeper } from './time/timekeeper.ts';
import { TimeTrust } from './time/trust.ts';
import type { ClockIdentity } from './wire/identity.ts';
import type { Grandmaster } from './wire/messages.ts';

/**
 * Announce receipt timeouts that a boundary clock waits before it becomes a stand-in. A grandmaster that boots at the
 * same time must first listen for one timeout, and then announce twice.
 */
const STAND_IN_WAIT_TIMEOUTS = 2.5;
/** A change of timescale is announced twice, this far apart, so that the two messages arrive in order. */
const ANNOUNCE_REPEAT_SECONDS = 0.05;
/** A node without a master polls its clock this often, to notice that it was set or that a day has ended. */
const OWN_CLOCK_CHECK_SECONDS = 1;

export interface PtpNodeOptions {
  readonly clockIdentity: ClockIdentity;
  readonly settings: NodeSettings;
  readonly clock: Clock;
  readonly timers: Timers;
  /** Uniform on [0, 1). */
  readonly random: () => number;
  readonly onEvent?: ((event: NodeEvent) => void) | undefined;
  /** The oscillator's skew as an earlier run learned it. */
  readonly savedSkew?: SecondsPerSecond | undefined;
  /** Replaces the one that `clock_servo` names. */
  readonly servo?: Servo | undefined;
  /** Whether another program keeps the clock, and says that it is right. By default none does. */
  readonly isClockSynchronised?: (() => boolean) | undefined;
  /** What that program has told the kernel about the clock. */
  readonly readKernel?: (() => KernelReport | undefined) | undefined;
}

/** A PTP clock: an ordinary one with one port, a boundary clock with more. It does no I/O of its own. */
export class PtpNode {
  private configured: NodeSettings;
  /** As configured, but for what the state of the host's own source changes. */
  private settings: NodeSettings;
  private sourceChanges: Partial<NodeSettings> = {};
  private readonly ownSource: OwnSource;
  private readonly clockIdentity: ClockIdentity;
  private readonly ports: Port[] = [];
  private readonly timekeeper: Timekeeper;
  private readonly trust: TimeTrust;
  private readonly election: Election;
  private readonly announcer: Announcer;
  private readonly manager: Manager;
  private readonly context: NodeContext;
  private readonly ownClockChecks: Repeater;
  private requestCount = 0;
  private reportedStatus = FIRST_STATUS;
  private standInWait: Timer | undefined;
  private announceRepeat: Timer | undefined;
  private stopped = false;

  constructor({
    clockIdentity,
    settings: firstSettings,
    clock,
    timers,
    random,
    onEvent,
    savedSkew,
    servo,
    isClockSynchronised = (): boolean => false,
    readKernel = (): undefined => undefined,
  }: PtpNodeOptions) {
    const { ports } = this;
    const settings = (): NodeSettings => this.settings;
    const emit = (event: NodeEvent): void => {
      if (event.kind === 'portState') this.manager.portStateChanged(event.portName);
      onEvent?.(event);
    };
    const review = (): void => this.review();
    const forgetExchanges = (): void => {
      for (const port of ports) port.forgetExchanges();
    };
    this.configured = firstSettings;
    this.settings = firstSettings;
    this.ownSource = new OwnSource({ timers, isClockSynchronised, readKernel });
    this.clockIdentity = clockIdentity;
    const ownReference = (): Grandmaster | undefined => this.ownReference();
    const sourcesHost = { clockIdentity, ports, timers, settings, emit, review, ownReference };
    this.timekeeper = new Timekeeper({ ...sourcesHost, clock, savedSkew, servo, forgetExchanges });

    const { discipline, sources, timebase } = this.timekeeper;
    const shared = { discipline, timers, settings, isMeantToLead: (): boolean => this.isMeantToLead };
    this.trust = new TimeTrust({ ...shared, clock, isClockSynchronised, ownSource: this.ownSource });
    this.election = new Election({ ...shared, clockIdentity, ports, sources, trust: this.trust });
    this.ownClockChecks = new Repeater(timers, () => OWN_CLOCK_CHECK_SECONDS, review);
    this.announcer = new Announcer(clockIdentity, this.election);
    this.manager = new Manager({
      clockIdentity,
      ports,
      timers,
      settings,
      view: () => ({ snapshot: this.snapshot(), settings: this.settings, lastSyncNs: this.timekeeper.lastSyncNs }),
      change: (changes) => this.reconfigure({ ...this.configured, ...changes }),
    });
    this.context = {
      clock,
      timers,
      random,
      timebase,
      forwarder: this.manager.forwarder,
      settings,
      emit,
      review,
      announcement: () => this.announcement(),
      observe: (sample, master, method = 'plain') => {
        if (this.timekeeper.observe(sample, master, method)) this.manager.synced();
      },
      expectSyncEvery: (intervalSeconds, master, method = 'plain') =>
        sources.expectSyncEvery(intervalSeconds, master, method),
      comparesSources: () => this.timekeeper.discipline.comparesSources,
      hasTimeToLead: () => this.election.role === 'lead' && this.ownReference() !== undefined,
      netSyncData: (asked) => this.manager.netSyncData(asked),
      manage: (request, receiver) => this.manager.answerNetwork(request, receiver),
    };
  }

  /** Add every port before the first link comes up. The host feeds the port through what this returns. */
  addPort(name: string, settings: PortSettings, link: Link): LinkListener {
    const identity = { clockIdentity: this.clockIdentity, portNumber: this.ports.length + 1 };
    const port = new Port(name, identity, settings, link, this.context);
    this.ports.push(port);

    const waitSeconds = STAND_IN_WAIT_TIMEOUTS * settings.announceReceiptTimeout * 2 ** settings.logAnnounceInterval;
    this.standInWait ??= this.context.timers.after(waitSeconds, () => {
      this.election.waitedForGrandmaster = true;
      this.review();
    });
    return port;
  }

  get state(): SyncState {
    const { role, parent } = this.election;
    // Once a real grandmaster is known, time that came from a stand-in no longer counts as a lock.
    if (role === 'wait') return 'unlocked';
    const { state } = this.timekeeper.discipline;
    // A configured backup that has taken over is a grandmaster, and is not in holdover.
    if (this.election.leads && this.isMeantToLead) return 'grandmaster';
    if (state !== 'unlocked' || parent !== undefined) return state;
    return this.isServing || this.election.leader !== undefined ? 'grandmaster' : 'unlocked';
  }

  /** The clock's error against the grandmaster, now or as expected if no further packet comes. */
  estimate(aheadSeconds = 0): ClockEstimate | undefined {
    return this.timekeeper.estimate(aheadSeconds);
  }

  /** What the servo has learned of this hop, for forecasts. */
  noise(): NoiseReport | undefined {
    return this.timekeeper.sources.noise();
  }

  /** Each direction's latest delays, while there is a master. Sorting them is too costly for every snapshot. */
  delays(): PathDelays | undefined {
    return this.election.parent && this.timekeeper.discipline.delays();
  }

  snapshot(): NodeSnapshot {
    const { parent, role, awaited, isStandIn, servesOwnTimescale } = this.election;
    const { discipline, sources, timebase, stepsAfterLockCount } = this.timekeeper;
    const status = this.status();
    const ports = this.ports.map((port) => port.snapshot());
    const wouldLead = parent === undefined && awaited === undefined && mayBeGrandmaster(this.settings);
    return {
      ...discipline.report(),
      ...sources.snapshot(),
      ...status,
      leader: this.election.leader,
      trust: this.trust.trust(status.state),
      meantToLead: this.isMeantToLead,
      ownSource: this.ownSource.state,
      withholding: wouldLead ? this.trust.withholding : undefined,
      servesOwnTimescale: servesOwnTimescale && this.isServing,
      refusedMaster: this.election.refusedMaster(),
      ignoredUtcOffset:
        parent?.statedUtcOffset === parent?.timeProperties.currentUtcOffset ? undefined : parent?.statedUtcOffset,
      stepsAfterLockCount,
      estimate: this.estimate(),
      clockIdentity: this.clockIdentity,
      domainNumber: this.settings.domainNumber,
      stepsRemoved: parent === undefined ? 0 : parent.stepsRemoved + 1,
      standIn: parent === undefined ? role === 'lead' && isStandIn : parent.kind === 'stand-in',
      grandmasterError: parent?.grandmasterError,
      grandmasterInHoldover: parent !== undefined && isFromHoldover(parent),
      isFollowed: this.election.leads && ports.some(({ clients }) => clients.some((client) => client.isPresent)),
      awaitingUpstream: awaited !== undefined,
      timeProperties: timebase.heard ?? timebase.served,
      ports,
    };
  }

  /** Tells the node that something else has stepped the clock, or has slewed it since the last call. */
  clockMoved(deltaNs: bigint): void {
    if (this.stopped) return;
    this.timekeeper.clockMoved(deltaNs);
    // The new date may be one that must not be served, so it is checked before the next Sync.
    if (this.election.leads && this.trust.withholding !== undefined) this.ownClockChecks.start(0);
  }

  /**
   * Answers a management message from a program on this host. With `onResponse`, a GET also goes on to other clocks
   * as far as its boundaryHops allow, and their responses come later, as do the notifications of a subscription.
   */
  manage(bytes: Buffer, access: 'read' | 'write', onResponse?: (response: Buffer) => void): Buffer[] {
    return this.manager.answerHost(bytes, access === 'write', onResponse);
  }

  /** Lets other clocks read pages of a report on this one, of up to 1,200 bytes each, through management. */
  provideReport(readPage: (page: number) => Buffer): void {
    this.manager.report = readPage;
  }

  /** `portSettings` is in the order in which the ports were added. A port that it leaves out keeps its settings. */
  reconfigure(settings: NodeSettings, portSettings: readonly PortSettings[] = []): void {
    if (this.stopped) return;
    this.applySettings(settings);
    for (const [index, port] of this.ports.entries()) {
      // What is refused may have changed.
      port.foreignMasters.refusals.clear();
      const wanted = portSettings[index];
      if (wanted !== undefined) port.reconfigure(wanted);
    }
    this.review();
  }

  /** Cancels unicast grants and every timer, and leaves the clock on its learned frequency. */
  stop(): void {
    this.stopped = true;
    for (const port of this.ports) port.stop();
    this.timekeeper.stop();
    this.ownClockChecks.stop();
    this.standInWait?.cancel();
    this.announceRepeat?.cancel();
  }

  /** Runs the state decision, then updates the timescale, the Announce and the ports from it, in that order. */
  private review(): void {
    if (this.stopped) return;
    const { election, timekeeper, announcer } = this;
    this.applySettings(this.configured);
    this.noteFollowers();
    election.decide();
    this.ownClockChecks.runIf(election.parent === undefined, OWN_CLOCK_CHECK_SECONDS);
    timekeeper.follow(election.parent, election.role === 'relay', !election.servesOwnTimescale);
    const change = announcer.update(timekeeper.timebase.served);
    election.applyToPorts(change !== 'none');
    if (change === 'time') this.repeatAnnounce();

    const before = this.reportedStatus;
    this.reportedStatus = this.status();
    for (const event of changesBetween(before, this.reportedStatus)) this.context.emit(event);
    this.manager.reviewed();
  }

  private applySettings(configured: NodeSettings): void {
    if (this.election.role === 'relay' && !configured.free_running) this.ownSource.forget();
    const changes = this.ownSource.update(configured);
    if (configured === this.configured && isDeepStrictEqual(changes, this.sourceChanges)) return;
    this.configured = configured;
    this.sourceChanges = changes;
    this.settings = { ...configured, ...changes };
    this.timekeeper.reconfigure(this.settings);
  }

  private noteFollowers(): void {
    const before = this.requestCount;
    this.requestCount = this.ports.reduce(
      (sum, { counters: { received } }) => sum + received.Delay_Req + received.Pdelay_Req,
      0,
    );
    if (this.requestCount > before && this.election.leads) this.trust.followed();
  }

  private repeatAnnounce(): void {
    this.announceRepeat?.cancel();
    this.announceRepeat = this.context.timers.after(ANNOUNCE_REPEAT_SECONDS, () => {
      for (const port of this.ports) port.announceNow();
    });
  }

  private status(): NodeStatus {
    const { state, ports, election } = this;
    const port = ports.find(({ master }) => master !== undefined);
    if (port?.master === undefined) {
      return { state, parent: undefined, grandmaster: this.isServing ? election.ownGrandmaster() : undefined };
    }
    const { sender, address, grandmaster } = port.master;
    return { state, parent: { portIdentity: sender, address, portName: port.name }, grandmaster };
  }

  private get isMeantToLead(): boolean {
    const { settings, ports, clockIdentity } = this;
    if (ports.every((port) => port.settings.serverOnly)) return true;
    const isGptp = ports.every((port) => port.settings.follow_up_info);
    return mayBeGrandmaster(settings) && isRanked(configuredGrandmaster(clockIdentity, settings), isGptp);
  }

  private ownReference(): Grandmaster | undefined {
    const { settings, trust, clockIdentity } = this;
    const hasOwnTime = settings.clockClass <= WORST_PRIMARY_CLASS && mayBeGrandmaster(settings);
    const isVouchedFor = hasOwnTime && trust.own === 'configured' && trust.withholding === undefined;
    return isVouchedFor ? configuredGrandmaster(clockIdentity, settings) : undefined;
  }

  private get isServing(): boolean {
    return this.ports.some((port) => port.state === 'MASTER');
  }

  private announcement(): Announcement | undefined {
    const validSeconds = Math.max(...this.ports.map(({ settings }) => 2 ** (settings.logAnnounceInterval + 1)));
    return this.announcer.announcement(this.estimate(), this.estimate(validSeconds));
  }
}
