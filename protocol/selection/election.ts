import type { Discipline } from '../../servo/discipline/discipline.ts';
import type { Timers } from '../../servo/host.ts';
import type { Port } from '../port/port.ts';
import type { PortEvent } from '../port/state-machine.ts';
import type { NodeSettings } from '../settings.ts';
import { FirstStep } from '../time/first-step.ts';
import { type ClockIdentity, samePort } from '../wire/identity.ts';
import type { Grandmaster } from '../wire/messages.ts';
import { bestOf, type Recommendation, recommend } from './best-master.ts';
import type { ForeignMaster } from './foreign-master.ts';
import { chooseRole, configuredGrandmaster, holdoverGrandmaster, isRanked, type Role, servesTime } from './role.ts';

interface ElectionHost {
  readonly clockIdentity: ClockIdentity;
  readonly ports: readonly Port[];
  readonly discipline: Discipline;
  readonly timers: Timers;
  settings(): NodeSettings;
}

/** Runs best-master selection over a node's ports, and keeps the outcome: whom it follows and what it offers. */
export class Election {
  role: Role = 'idle';
  /** The selected master, which the clock may not be locked to yet. */
  parent: ForeignMaster | undefined;
  /** The placeholder that this node waits on. */
  awaited: ForeignMaster | undefined;
  /** Set by the node once a stand-in boundary clock has given a real grandmaster time to appear. */
  waitedForGrandmaster = false;
  private lastRelayed: ForeignMaster | undefined;
  private lastParent: ForeignMaster | undefined;
  private recommendations: Recommendation[] = [];
  private readonly firstStep: FirstStep;
  private readonly host: ElectionHost;

  constructor(host: ElectionHost) {
    this.host = host;
    this.firstStep = new FirstStep(host.discipline, host.timers);
  }

  /** If this node led, it would be for want of a better. */
  get isStandIn(): boolean {
    const { clockIdentity, ports, settings } = this.host;
    const meantToLead =
      isRanked(configuredGrandmaster(clockIdentity, settings())) || ports.every((port) => port.settings.serverOnly);
    return this.firstStep.provisional && !meantToLead;
  }

  /** If this node led, it would be on time that it once took from a master. */
  get drifts(): boolean {
    return this.host.discipline.hasLocked;
  }

  /** This node as it would stand for grandmaster now. */
  ownGrandmaster(): Grandmaster {
    const { clockIdentity, ports, discipline, settings } = this.host;
    const configured = configuredGrandmaster(clockIdentity, settings());
    const holdsOver = discipline.state === 'holdover' && ports.length > 1;
    return holdsOver && this.lastRelayed ? holdoverGrandmaster(configured, this.lastRelayed.grandmaster) : configured;
  }

  /** Chooses the parent and the role. The ports learn of them in `applyToPorts`. */
  decide(): void {
    const { ports, discipline, settings } = this.host;
    const placeholder = this.isStandIn ? bestOf(ports.map((port) => port.foreignMasters.placeholder())) : undefined;
    // A stand-in may have any date. Where real time is on offer, it must take that time before it leads.
    const hearsRealTime = ports.some((port) => isKnownRealTime(port.foreignMasters.best(false)));
    const withStandIns = placeholder === undefined && !hearsRealTime && !this.canOfferRealTime;
    const offers = ports.map((port) => port.foreignMasters.best(withStandIns));
    const best = bestOf(offers);
    const standsBack = settings().clientOnly || (this.isStandIn && hearsRealTime);
    const own = standsBack ? undefined : this.ownGrandmaster();
    this.recommendations = offers.map((offer) => recommend(own, best, offer));
    this.adopt(this.recommendations.includes('slave') ? best : undefined);
    this.awaited = this.parent === undefined ? placeholder : undefined;

    this.role = chooseRole({
      lock: discipline.state,
      confirmed: discipline.confirmed,
      offer: this.parent?.kind,
      provisional: this.firstStep.provisional,
      awaiting: this.awaited !== undefined,
      mayLead: own !== undefined && (!this.isStandIn || ports.length === 1 || this.waitedForGrandmaster),
    });
    if (this.role !== 'relay' || this.parent === undefined || !discipline.keepsTime) return;
    this.lastRelayed = this.parent;
    this.firstStep.lockedTo(this.parent);
  }

  /** With `news`, ports announce at once. One that changes its state does so anyway. */
  applyToPorts(news: boolean): void {
    for (const [index, port] of this.host.ports.entries()) {
      const stateBefore = port.state;
      const recommendation = this.recommendations[index];
      port.follow(recommendation === 'slave' ? this.parent : undefined);
      if (recommendation === 'slave') port.handle('recommendSlave', this.lockEvent());
      else if (recommendation === 'passive' && port.mayServe) port.handle('recommendPassive');
      else port.handle(...this.masterEvents(port));
      if (news && port.state === stateBefore) port.announceNow();
    }
  }

  private get canOfferRealTime(): boolean {
    const { discipline, settings } = this.host;
    return this.lastRelayed?.kind === 'time' && discipline.state !== 'unlocked' && !settings().clientOnly;
  }

  private lockEvent(): PortEvent {
    return this.role === 'relay' || this.role === 'verify' ? 'synchronized' : 'synchronizationFault';
  }

  private masterEvents(port: Port): PortEvent[] {
    const knowsItsNetwork = port.hasListened || port.foreignMasters.best(true) !== undefined;
    const hasProspects = servesTime(this.role) || this.parent !== undefined;
    if (!port.mayServe || !knowsItsNetwork || !hasProspects) return ['recommendListening'];
    return ['recommendMaster', servesTime(this.role) ? 'timeGood' : 'timeInDoubt'];
  }

  private adopt(parent: ForeignMaster | undefined): void {
    const { discipline } = this.host;
    const before = this.parent;
    this.parent = parent;
    if (parent === undefined) {
      if (before !== undefined) discipline.masterLost();
      return;
    }
    const newGrandmaster = parent.grandmaster.identity !== before?.grandmaster.identity;
    const expectsJump = newGrandmaster && this.firstStep.renewFor(parent);
    if (expectsJump || this.mustStartAfresh(parent)) discipline.newMaster();
    else if (newGrandmaster) discipline.newGrandmaster();
    this.lastParent = parent;
    if (discipline.state === 'unlocked') this.firstStep.unlockedFrom(parent);
    discipline.setUpstream(parent.accuracy);
  }

  /** The servo keeps what it has learned of a path, unless another grandmaster has come to it while we were away. */
  private mustStartAfresh(parent: ForeignMaster): boolean {
    const { lastParent } = this;
    if (lastParent === undefined || !isSamePath(parent, lastParent)) return true;
    return this.host.discipline.state !== 'locked' && parent.grandmaster.identity !== lastParent.grandmaster.identity;
  }
}

/** A sender that states its accuracy would have said so if it were a stand-in. Any other may be one. */
function isKnownRealTime(offer: ForeignMaster | undefined): boolean {
  return offer?.kind === 'time' && offer.accuracy !== undefined;
}

function isSamePath(a: ForeignMaster, b: ForeignMaster): boolean {
  return samePort(a.sender, b.sender) && samePort(a.receiver, b.receiver);
}
