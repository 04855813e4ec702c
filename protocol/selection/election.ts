import type { Port } from '../port/port.ts';
import type { PortEvent } from '../port/state-machine.ts';
import { mayBeGrandmaster } from '../settings.ts';
import type { RefusedMaster } from '../snapshot.ts';
import type { Sources } from '../sources/sources.ts';
import type { Provenance } from '../time/provenance.ts';
import type { TimeTrust, TrustHost } from '../time/trust.ts';
import { type ClockIdentity, samePort } from '../wire/identity.ts';
import type { Grandmaster } from '../wire/messages.ts';
import { bestOf, compareGrandmasters, type Recommendation, recommend } from './best-master.ts';
import type { ForeignMaster } from './foreign-master.ts';
import { mostTrustedOffers, yieldsTo } from './precedence.ts';
import { configuredGrandmaster, holdoverGrandmaster } from './rank.ts';
import { chooseRole, type Role, servesTime } from './role.ts';

interface ElectionHost extends Pick<TrustHost, 'discipline' | 'settings' | 'isMeantToLead'> {
  readonly clockIdentity: ClockIdentity;
  readonly ports: readonly Port[];
  readonly trust: TimeTrust;
  readonly sources: Sources;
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
  private best: ForeignMaster | undefined;
  private recommendations: Recommendation[] = [];
  private readonly host: ElectionHost;

  constructor(host: ElectionHost) {
    this.host = host;
  }

  /** Whether this node would be a stand-in if it became grandmaster. */
  get isStandIn(): boolean {
    const { own } = this.host.trust;
    return own !== 'configured' && (own !== 'holdover' || this.host.sources.firstStep.provisional);
  }

  /** It has no master, and serves its own time. */
  get leads(): boolean {
    return this.role === 'lead' && this.parent === undefined && this.host.ports.some(({ state }) => state === 'MASTER');
  }

  /** The better grandmaster for which this one stands by, serving nobody. */
  get leader(): ClockIdentity | undefined {
    const isStandingBy = this.role === 'lead' && this.parent === undefined && !this.leads;
    return isStandingBy && this.recommendations.includes('passive') ? this.best?.grandmaster.identity : undefined;
  }

  /** Some port may take time. gPTP has other defaults, and is left to the standard. */
  get hasUpstreamPort(): boolean {
    return this.host.ports.some(({ settings }) => !settings.serverOnly && !settings.follow_up_info);
  }

  /** It is locked to a master but runs free, and so serves its own time instead of the master's. */
  get servesOwnTimescale(): boolean {
    return this.role === 'relay' && this.host.trust.isIndependent;
  }

  /** Where the time that this node serves comes from. */
  get provenance(): Provenance {
    const { trust } = this.host;
    return this.role === 'relay' && this.parent ? trust.relayed(this.parent.provenance) : trust.own;
  }

  /** The best of the masters whose time the clock has refused, unless it would have lost anyway. */
  refusedMaster(): RefusedMaster | undefined {
    const refused = this.host.ports.flatMap(({ foreignMasters, name }) =>
      foreignMasters.offers().flatMap((offer) => {
        const step = foreignMasters.refusalOf(offer);
        return step === undefined ? [] : { ...offer, step, portName: name };
      }),
    );
    const best = bestOf(refused);
    const chosen = this.parent?.grandmaster ?? (this.host.isMeantToLead() ? this.ownGrandmaster() : undefined);
    if (best === undefined || (chosen !== undefined && compareGrandmasters(chosen, best.grandmaster) < 0))
      return undefined;
    return { address: best.address, portName: best.portName, step: best.step };
  }

  /** Whether this node, as grandmaster, would be holding over time that it took from a master. */
  get drifts(): boolean {
    return this.host.discipline.hasLocked;
  }

  /** This node's own data set for best-master selection (D0). */
  ownGrandmaster(): Grandmaster {
    const { clockIdentity, ports, discipline, settings } = this.host;
    const configured = configuredGrandmaster(clockIdentity, settings());
    const holdsOver = discipline.state === 'holdover' && ports.length > 1;
    return holdsOver && this.lastRelayed ? holdoverGrandmaster(configured, this.lastRelayed.grandmaster) : configured;
  }

  /** Chooses the parent and the role. The ports learn of them in `applyToPorts`. */
  decide(): void {
    const { ports, discipline, trust, sources } = this.host;
    trust.update();
    sources.hear();
    this.noteRefusal();
    const isWithheld = trust.withholding !== undefined || sources.isOwnClockFalse;
    const placeholder = this.isStandIn ? bestOf(ports.map((port) => port.foreignMasters.placeholder())) : undefined;
    const eligible = this.eligibleOffers(isWithheld).filter(({ kind }) => kind === 'time' || placeholder === undefined);
    const best = sources.bestPath(eligible);
    const offers = ports.map(({ identity }) => {
      const onPort = eligible.filter(({ receiver }) => samePort(receiver, identity));
      return best && onPort.includes(best) ? best : bestOf(onPort);
    });
    const own = this.staysOutOfSelection(best, isWithheld) ? undefined : this.ownGrandmaster();
    this.recommendations = offers.map((offer) => recommend(own, best, offer));
    this.best = best;
    this.parent = this.recommendations.includes('slave') ? best : undefined;
    sources.follow(this.parent);
    this.awaited = this.parent === undefined ? placeholder : undefined;

    this.role = chooseRole({
      lock: isWithheld && discipline.state === 'holdover' ? 'unlocked' : discipline.state,
      confirmed: discipline.confirmed,
      offer: this.parent?.kind,
      provisional: sources.firstStep.provisional,
      slewsGently: discipline.slewsGently,
      awaiting: this.awaited !== undefined,
      mayLead: own !== undefined && !isWithheld && (!this.isStandIn || ports.length === 1 || this.waitedForGrandmaster),
    });
    // To serve in holdover is to be grandmaster, which gmCapable 0 forbids.
    if (this.role === 'lead' && !this.host.settings().gmCapable) this.role = 'idle';
    if (this.role !== 'relay' || this.parent === undefined) return;
    trust.lockedTo(this.parent.provenance);
    if (!discipline.keepsTime) return;
    this.lastRelayed = this.parent;
    sources.firstStep.lockedTo(this.parent);
  }

  /** With `announceNow`, ports announce at once. One that changes its state does so anyway. */
  applyToPorts(announceNow: boolean): void {
    for (const [index, port] of this.host.ports.entries()) {
      const stateBefore = port.state;
      const recommendation = this.recommendations[index];
      port.follow(recommendation === 'slave' ? this.parent : undefined);
      if (recommendation === 'slave') port.handle('recommendSlave', this.lockEvent());
      else if (recommendation === 'passive' && port.mayServe) port.handle('recommendPassive');
      else port.handle(...this.masterEvents(port));
      if (announceNow && port.state === stateBefore) port.announceNow();
    }
  }

  private noteRefusal(): void {
    const { parent } = this;
    const { ports, discipline } = this.host;
    if (parent === undefined) return;
    const step = discipline.state === 'locked' ? undefined : discipline.report().refusedStep;
    ports.find(({ identity }) => samePort(identity, parent.receiver))?.foreignMasters.noteRefusal(parent, step);
  }

  /** A master whose time was refused is passed over, unless there is no other and this node has nothing to serve. */
  private eligibleOffers(isWithheld: boolean): ForeignMaster[] {
    const { ports, trust, sources, settings, isMeantToLead } = this.host;
    const heard = ports.flatMap(({ foreignMasters }) =>
      foreignMasters
        .offers()
        .filter((offer) => sources.mayFollow(offer))
        .map((offer) => ({ offer, isRefused: foreignMasters.refusalOf(offer) !== undefined })),
    );
    const canLead = mayBeGrandmaster(settings()) && (!isWithheld || isMeantToLead());
    const takesRefused = !canLead && heard.every(({ isRefused }) => isRefused);
    const offers = heard.filter(({ isRefused }) => takesRefused || !isRefused).map(({ offer }) => offer);
    return mostTrustedOffers(offers, canLead ? trust.own : undefined, this.lastRelayed);
  }

  /**
   * Whether this node leaves its own data set out of the selection. One that is configured to lead stays in even while
   * it withholds its time, or it would follow a worse clock.
   */
  private staysOutOfSelection(best: ForeignMaster | undefined, isWithheld: boolean): boolean {
    const { trust, settings, isMeantToLead } = this.host;
    if (!mayBeGrandmaster(settings())) return true;
    if (isMeantToLead()) return false;
    return isWithheld || (best !== undefined && yieldsTo(best, this.ownGrandmaster(), trust.own, this.leads));
  }

  private lockEvent(): PortEvent {
    return this.role === 'relay' || this.role === 'verify' ? 'synchronized' : 'synchronizationFault';
  }

  private masterEvents(port: Port): PortEvent[] {
    const hasHeardNetwork = port.hasListened || port.foreignMasters.offers().length > 0;
    const hasTimeSource = servesTime(this.role) || this.parent !== undefined;
    if (!port.mayServe || !hasHeardNetwork || !hasTimeSource) return ['recommendListening'];
    return ['recommendMaster', servesTime(this.role) ? 'timeGood' : 'timeInDoubt'];
  }
}
