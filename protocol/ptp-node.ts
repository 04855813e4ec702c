import { isDeepStrictEqual } from 'node:util';
import { Discipline } from '../servo/discipline.ts';
import type { ClockEstimate, DisciplineEvent, NoiseReport, Sample } from '../servo/discipline-types.ts';
import type { Clock, Leap, Timer, Timers } from '../servo/host.ts';
import type { Servo } from '../servo/servo.ts';
import { type SecondsPerSecond, toSeconds } from '../servo/units.ts';
import type { Announcement } from './announcement.ts';
import { composeAnnouncement, isNews, servedAccuracy } from './announcer.ts';
import { Election } from './election.ts';
import { type ClockIdentity, samePort } from './identity.ts';
import { LeapSecond, QUIET_SECONDS } from './leap-second.ts';
import type { Link, LinkListener } from './link.ts';
import { answerLocalManagement } from './management/local.ts';
import { answerManagement, type ManagedNode } from './management/responder.ts';
import type { NodeContext } from './port/context.ts';
import { Port } from './port/port.ts';
import type { NodeSettings, PortSettings } from './settings.ts';
import type { NodeEvent, NodeSnapshot, Parent, SyncState, TimeProperties } from './snapshot.ts';
import { configuredProperties, holdoverProperties } from './time-properties.ts';
import { Timebase } from './timebase.ts';
import type { Grandmaster } from './wire/messages.ts';

/** A smaller move of the clock is another program's slew, which spoils no stamp. */
const SMALLEST_STEP_SECONDS = 100e-6;

/** A grandmaster that boots with us listens, then announces twice, before we can select it. */
const STAND_IN_WAIT_TIMEOUTS = 2.5;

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
}

/** A PTP clock: an ordinary one with one port, a boundary clock with more. It does no I/O of its own. */
export class PtpNode {
  private settings: NodeSettings;
  private readonly clockIdentity: ClockIdentity;
  private readonly timers: Timers;
  private readonly emit: (event: NodeEvent) => void;
  private readonly ports: Port[] = [];
  private readonly discipline: Discipline;
  private readonly election: Election;
  private readonly leapSecond: LeapSecond;
  private readonly timebase: Timebase;
  private readonly context: NodeContext;
  /** What we serve in our own name: as configured, until we inherit a master's timescale. */
  private ownProperties: TimeProperties;
  private announced: Announcement | undefined;
  private told: { state: SyncState; parent?: Parent | undefined; grandmaster?: ClockIdentity | undefined };
  private lastSyncNs = 0n;
  private standInWait: Timer | undefined;
  private deferredReview: Timer | undefined;
  private stopped = false;

  constructor({ clockIdentity, settings, clock, timers, random, onEvent, savedSkew, servo }: PtpNodeOptions) {
    const currentSettings = (): NodeSettings => this.settings;
    this.settings = settings;
    this.clockIdentity = clockIdentity;
    this.timers = timers;
    this.emit = onEvent ?? ((): void => undefined);
    this.told = { state: 'unlocked' };
    this.ownProperties = configuredProperties(settings);

    const onDisciplineEvent = (event: DisciplineEvent): void => this.onDisciplineEvent(event);
    const discipline = new Discipline({ settings, clock, timers, savedSkew, servo, onEvent: onDisciplineEvent });
    this.discipline = discipline;
    this.election = new Election({ clockIdentity, ports: this.ports, discipline, settings: currentSettings });
    this.leapSecond = new LeapSecond({
      clock,
      timers,
      settings: currentSettings,
      onPhase: (leap, phase) => this.onLeap(leap, phase),
    });
    this.timebase = new Timebase(clock, timers, this.leapSecond, this.ownProperties);
    this.context = {
      timers,
      random,
      timebase: this.timebase,
      settings: currentSettings,
      emit: this.emit,
      announcement: () => this.announcement(),
      observe: (sample) => this.observe(sample),
      expectSyncEvery: (intervalSeconds) => discipline.expectSyncEvery(intervalSeconds),
      reselect: () => this.review(),
      manage: (request) => answerManagement(request, this.managed(false)),
    };
  }

  /** Add every port before the first link comes up. The host feeds the port through what this returns. */
  addPort(name: string, settings: PortSettings, link: Link): LinkListener {
    const identity = { clockIdentity: this.clockIdentity, portNumber: this.ports.length + 1 };
    const port = new Port(name, identity, settings, link, this.context);
    this.ports.push(port);

    const waitSeconds = STAND_IN_WAIT_TIMEOUTS * settings.announceReceiptTimeout * 2 ** settings.logAnnounceInterval;
    this.standInWait ??= this.timers.after(waitSeconds, () => {
      this.election.waitedForGrandmaster = true;
      this.review();
    });
    return port;
  }

  get state(): SyncState {
    const { role, parent } = this.election;
    // Time that came from a stand-in counts for nothing once a real grandmaster is in sight.
    if (role === 'wait') return 'unlocked';
    if (this.discipline.state !== 'unlocked' || parent !== undefined) return this.discipline.state;
    return this.ports.some((port) => port.state === 'MASTER') ? 'grandmaster' : 'unlocked';
  }

  /** The clock's error against the grandmaster, now or as expected if no further packet comes. */
  estimate(aheadSeconds = 0): ClockEstimate | undefined {
    return this.discipline.estimate(aheadSeconds);
  }

  /** What the servo has learned of this hop, for forecasts. */
  noise(): NoiseReport | undefined {
    return this.discipline.noise();
  }

  snapshot(): NodeSnapshot {
    const { parent, role, awaited, isStandIn } = this.election;
    return {
      ...this.discipline.report(),
      state: this.state,
      clockIdentity: this.clockIdentity,
      domainNumber: this.settings.domainNumber,
      parent: this.parent(),
      grandmaster: this.grandmaster(),
      stepsRemoved: parent === undefined ? 0 : parent.stepsRemoved + 1,
      standIn: parent === undefined ? role === 'lead' && isStandIn : parent.kind === 'stand-in',
      awaitingUpstream: awaited !== undefined,
      timeProperties: this.timebase.heard ?? this.timebase.served,
      ports: this.ports.map((port) => port.snapshot()),
    };
  }

  /** Tells the node that something else has stepped the clock, or has slewed it since the last call. */
  clockMoved(deltaNs: bigint): void {
    if (Math.abs(toSeconds(deltaNs)) >= SMALLEST_STEP_SECONDS) this.discardStamps();
    this.discipline.clockMoved(deltaNs);
  }

  /** Answers a management message from a program on this host. */
  manage(request: Buffer, access: 'read' | 'write'): Buffer[] {
    return answerLocalManagement(request, this.settings.domainNumber, this.managed(access === 'write'));
  }

  /** `portSettings` is in the order in which the ports were added. A port that it leaves out keeps its settings. */
  reconfigure(settings: NodeSettings, portSettings: readonly PortSettings[] = []): void {
    const properties = configuredProperties(settings);
    if (!isDeepStrictEqual(properties, configuredProperties(this.settings))) this.ownProperties = properties;
    this.settings = settings;
    this.discipline.reconfigure(settings);
    for (const [index, port] of this.ports.entries()) {
      const wanted = portSettings[index];
      if (wanted !== undefined) port.reconfigure(wanted);
    }
    this.review();
  }

  /** Cancels unicast grants and every timer, and leaves the clock on its learned frequency. */
  stop(): void {
    this.stopped = true;
    for (const port of this.ports) port.stop();
    this.discipline.stop();
    this.leapSecond.stop();
    this.standInWait?.cancel();
    this.deferredReview?.cancel();
  }

  /** Brings everything that follows from the election into line with it. The order matters. */
  private review(): void {
    if (this.stopped) return;
    this.election.decide();
    this.updateTimescales();
    const announcement = composeAnnouncement(this.clockIdentity, this.election, this.timebase.served, undefined);
    const news = isNews(this.announced, announcement);
    this.announced = announcement;
    this.election.applyToPorts(news);
    this.tellChanges();
  }

  private updateTimescales(): void {
    const { parent, role } = this.election;
    if (this.timebase.hear(parent?.timeProperties)) for (const port of this.ports) port.forgetExchanges();
    if (role === 'relay' && parent !== undefined) {
      this.ownProperties = holdoverProperties(parent.timeProperties);
      this.timebase.serve(parent.timeProperties);
    } else {
      this.timebase.serve(this.ownProperties);
    }
  }

  private tellChanges(): void {
    const { told, state } = this;
    const parent = this.parent();
    const grandmaster = this.grandmaster();
    this.told = { state, parent, grandmaster: grandmaster?.identity };
    const sameParent =
      parent && told.parent ? samePort(parent.portIdentity, told.parent.portIdentity) : parent === told.parent;
    if (!sameParent || grandmaster?.identity !== told.grandmaster) this.emit({ kind: 'master', parent, grandmaster });
    if (state !== told.state) this.emit({ kind: 'state', state });
  }

  private parent(): Parent | undefined {
    const port = this.ports.find(({ master }) => master !== undefined);
    return port?.master && { portIdentity: port.master.sender, address: port.master.address, portName: port.name };
  }

  private grandmaster(): Grandmaster | undefined {
    const { parent } = this.election;
    if (parent !== undefined) return parent.grandmaster;
    return this.ports.some((port) => port.state === 'MASTER') ? this.election.ownGrandmaster() : undefined;
  }

  private announcement(): Announcement | undefined {
    const validSeconds = Math.max(...this.ports.map(({ settings }) => 2 ** (settings.logAnnounceInterval + 1)));
    const accuracy = servedAccuracy(this.estimate(), this.estimate(validSeconds));
    return composeAnnouncement(this.clockIdentity, this.election, this.timebase.served, accuracy);
  }

  private observe(sample: Sample): void {
    const { state, confirmed } = this.discipline;
    if (sample.direction === 'down') this.lastSyncNs = this.timebase.toWireNs(sample.localNs);
    this.discipline.observe(sample);
    if (state !== this.discipline.state || confirmed !== this.discipline.confirmed) this.review();
  }

  private onDisciplineEvent(event: DisciplineEvent): void {
    if (event.kind === 'lock') {
      // The election calls the discipline, so it waits until the discipline has finished.
      this.deferredReview?.cancel();
      this.deferredReview = this.timers.after(0, () => this.review());
      return;
    }
    if (event.kind === 'step') this.discardStamps();
    this.emit(event);
  }

  private onLeap(leap: Leap, phase: 'announced' | 'quiet' | 'applied'): void {
    if (phase === 'quiet') {
      this.discipline.pause(2 * QUIET_SECONDS);
      this.discardStamps();
      return;
    }
    this.emit({ kind: 'leap', leap, phase });
    if (phase === 'applied') this.review();
  }

  private discardStamps(): void {
    this.timebase.stepped();
    for (const port of this.ports) port.forgetExchanges();
  }

  private managed(mayChange: boolean): ManagedNode {
    return {
      clockIdentity: this.clockIdentity,
      view: () => ({ snapshot: this.snapshot(), settings: this.settings, lastSyncNs: this.lastSyncNs }),
      portViews: () =>
        this.ports.map((port) => ({ identity: port.identity, settings: port.settings, snapshot: port.snapshot() })),
      change: mayChange ? (changes): void => this.reconfigure({ ...this.settings, ...changes }) : undefined,
    };
  }
}
