import type { Timer } from '../../servo/host.ts';
import { Clients } from '../clients/clients.ts';
import { GptpPort } from '../gptp/gptp-port.ts';
import { type Address, type Link, type LinkListener, MULTICAST } from '../link.ts';
import type { ForeignMaster } from '../selection/foreign-master.ts';
import { type PortSettings, sendsOptionalTlvs } from '../settings.ts';
import type { PortSnapshot } from '../snapshot.ts';
import { Negotiator } from '../unicast/negotiator.ts';
import { type PortIdentity, samePort } from '../wire/identity.ts';
import {
  type AnnounceBody,
  FLAGS,
  hasFlag,
  type ManagementBody,
  type ResponseBody,
  type SignalingBody,
  type TimedBody,
} from '../wire/messages.ts';
import { readPrimedMark } from '../wire/primed-mark.ts';
import { Broadcaster } from './broadcaster.ts';
import type { Arrival, NodeContext, PortContext } from './context.ts';
import { PortCounters } from './counters.ts';
import { DelaySelector } from './delay-selector.ts';
import { ForeignMasters } from './foreign-masters.ts';
import { Inbox } from './inbox.ts';
import { isNetSyncRequest, NetSyncResponder } from './net-sync.ts';
import { Outbox } from './outbox.ts';
import { PrimedRequester } from './primed/requester.ts';
import { PrimedResponder } from './primed/responder.ts';
import { isUndecided, isUp, nextState, type PortEvent, type PortState } from './state-machine.ts';
import { SyncReceiver } from './sync-receiver.ts';
import { WatchedMasters } from './watched-masters.ts';

/** One PTP port. It holds the state, and hands each message to the part that deals with it. */
export class Port implements PortContext, LinkListener {
  readonly name: string;
  readonly identity: PortIdentity;
  readonly node: NodeContext;
  readonly counters: PortCounters;
  readonly outbox: Outbox;
  readonly foreignMasters: ForeignMasters;
  readonly profile: GptpPort;
  readonly clients: Clients;
  settings: PortSettings;
  state: PortState = 'INITIALIZING';
  master: ForeignMaster | undefined;
  private readonly inbox: Inbox;
  private readonly broadcaster: Broadcaster;
  private readonly syncReceiver: SyncReceiver;
  private readonly watched: WatchedMasters;
  private readonly negotiator: Negotiator;
  private readonly delay: DelaySelector;
  private readonly netSync: NetSyncResponder;
  private readonly primedRequester: PrimedRequester;
  private readonly primedResponder: PrimedResponder;
  private configured: PortSettings;
  private listening: Timer | undefined;

  constructor(name: string, identity: PortIdentity, settings: PortSettings, link: Link, node: NodeContext) {
    this.name = name;
    this.identity = identity;
    this.configured = settings;
    this.settings = settings;
    this.node = node;
    this.counters = new PortCounters(node.timers, (reason, from) =>
      node.emit({ kind: 'drop', portName: name, reason, from }),
    );
    this.profile = new GptpPort(this, {
      capabilityChanged: () => this.startOver(),
      intervalsChanged: () => this.applyIntervals(),
      giveUpMaster: () => this.master && this.foreignMasters.giveUp(this.master),
    });
    this.inbox = new Inbox(this);
    this.outbox = new Outbox(this, link);
    this.foreignMasters = new ForeignMasters(this, (address) => this.negotiator.client.refusesSync(address));
    this.broadcaster = new Broadcaster(this);
    this.syncReceiver = new SyncReceiver(this, (intervalSeconds) => {
      if (this.master !== undefined) this.delay.synced(this.master);
      if (this.master !== undefined) this.profile.synced(intervalSeconds);
    });
    this.watched = new WatchedMasters(this, (master) => this.delay.synced(master));
    this.negotiator = new Negotiator(this);
    this.delay = new DelaySelector(this);
    this.clients = new Clients(this);
    this.netSync = new NetSyncResponder(this);
    this.primedResponder = new PrimedResponder(this);
    this.primedRequester = new PrimedRequester(this, () => 2 ** this.delay.mechanism.logInterval);
  }

  get delayMechanism(): 'E2E' | 'P2P' {
    return this.delay.mechanism.name;
  }

  get isDelayAssumed(): boolean {
    return this.delay.assumed.isInUse;
  }

  get measuredMasters(): readonly ForeignMaster[] {
    return this.master ? [this.master, ...this.watched.masters] : this.watched.masters;
  }

  get isAlternate(): boolean {
    return this.settings.alternate_master && this.state === 'PASSIVE' && this.node.hasTimeToLead();
  }

  /** A port that has just come up listens for a better master before it offers itself. */
  get hasListened(): boolean {
    return this.listening === undefined;
  }

  get mayServe(): boolean {
    return this.profile.asCapable && (this.settings.serverOnly || !this.node.settings().clientOnly);
  }

  /** Only a TLV tells a placeholder from an offer of time. */
  get passesOnPlaceholders(): boolean {
    if (!sendsOptionalTlvs(this.settings)) return false;
    return isUndecided(this.state) && this.mayServe && this.foreignMasters.placeholder() === undefined;
  }

  linkUp(): void {
    if (nextState(this.state, 'linkUp') === this.state) return;
    this.listen();
    this.handle('linkUp');
    this.negotiator.client.update();
  }

  linkDown(): void {
    this.halt();
    this.handle('linkDown');
    this.node.review();
  }

  receive(bytes: Buffer, from: Address, ownTimestampNs: bigint | undefined): void {
    const arrival = isUp(this.state) ? this.inbox.admit(bytes, from, ownTimestampNs) : undefined;
    if (arrival === undefined || this.takePrimed(arrival) || this.clients.takeAnswer(arrival)) return;
    if (this.settings.unicastMasters !== undefined && hasFlag(arrival.header, FLAGS.unicast)) {
      this.negotiator.client.heard(arrival.body.type, from);
    }
    const implied = this.profile.inspect(arrival);
    if (implied !== undefined) this.dispatch(implied);
    this.dispatch(arrival);
  }

  /** Applies the events in turn, as one change of state. */
  handle(...events: readonly PortEvent[]): void {
    const from = this.state;
    const to = events.reduce(nextState, from);
    if (to === from) return;
    this.state = to;
    if (from === 'PRE_MASTER' && to === 'MASTER') this.counters.service.qualification_timeout += 1;
    this.node.emit({ kind: 'portState', portName: this.name, from, to });
    this.delay.mechanism.portStateChanged?.();
    this.clients.update();
    this.announceNow();
  }

  follow(master: ForeignMaster | undefined): void {
    const before = this.master;
    this.master = master;
    this.primedRequester.update();
    const same = before && master ? samePort(before.sender, master.sender) : before === master;
    if (same) return;
    this.counters.forgetMaster();
    if (master !== undefined) this.counters.heardFromMaster('Announce');
    this.forgetExchanges();
    this.syncReceiver.masterChanged();
    this.profile.masterChanged();
    this.delay.masterChanged();
    if (isUp(this.state)) this.negotiator.client.update();
  }

  /** Measures these masters, beside the one that it follows. */
  watch(masters: readonly ForeignMaster[]): void {
    if (this.watched.set(masters) && isUp(this.state)) this.negotiator.client.update();
  }

  announceNow(): void {
    this.broadcaster.restart();
    this.negotiator.server.announceNow();
  }

  forgetExchanges(): void {
    this.syncReceiver.forget();
    this.watched.forgetExchanges();
    this.delay.mechanism.forget();
    this.clients.forgetExchanges();
    this.primedRequester.forget();
  }

  reconfigure(settings: PortSettings): void {
    const mechanismChanged = settings.delay_mechanism !== this.settings.delay_mechanism;
    this.configured = settings;
    this.settings = this.profile.applyIntervals(settings);
    if (mechanismChanged) this.delay.use(settings.delay_mechanism);
    this.profile.reconfigured();
    this.primedRequester.update();
    this.clients.update();
    if (settings.serverOnly) this.foreignMasters.clear();
    if (!settings.unicast_listen) this.negotiator.server.stop();
    if (isUp(this.state)) this.negotiator.client.update();
    this.broadcaster.restart();
  }

  /** Changes some settings, until the next `reconfigure`. */
  change(changes: Partial<PortSettings>): void {
    this.reconfigure({ ...this.configured, ...changes });
  }

  stop(): void {
    this.halt();
    this.negotiator.server.stop();
    this.state = 'DISABLED';
  }

  snapshot(): PortSnapshot {
    const { mechanism } = this.delay;
    return {
      name: this.name,
      portNumber: this.identity.portNumber,
      state: this.state,
      delayMechanism: mechanism.name,
      peerDelaySeconds: mechanism.peerDelaySeconds,
      neighborRateRatio: mechanism.neighborRateRatio,
      isDelayAssumed: this.isDelayAssumed,
      beaconHold: this.syncReceiver.beacons.hold,
      ...this.profile.snapshot(),
      syncIntervalSeconds: this.syncReceiver.intervalSeconds ?? 2 ** this.settings.logSyncInterval,
      delayRequestIntervalSeconds: 2 ** mechanism.logInterval,
      foreignMasterCount: this.foreignMasters.count,
      qualifiedMasterCount: this.foreignMasters.offers().length,
      grantCount: this.negotiator.server.grantCount,
      clients: this.clients.snapshot(),
      ...this.counters.snapshot(),
    };
  }

  private listen(): void {
    const { announceReceiptTimeout, logAnnounceInterval, serverOnly } = this.settings;
    this.listening?.cancel();
    this.listening = this.node.timers.after(serverOnly ? 0 : announceReceiptTimeout * 2 ** logAnnounceInterval, () => {
      this.listening = undefined;
      if (!serverOnly && this.state === 'LISTENING') this.counters.service.announce_timeout += 1;
      this.node.review();
    });
  }

  /** Restarts master selection when asCapable changes. Peer delay measurement goes on. */
  private startOver(): void {
    if (!isUp(this.state)) return;
    this.foreignMasters.clear();
    this.listen();
    this.node.review();
  }

  /** A shorter interval applies at once. A longer one waits for the next message, which is on time and states it. */
  private applyIntervals(): void {
    const before = this.settings;
    const after = this.profile.applyIntervals(this.configured);
    this.settings = after;
    if (after.logMinPdelayReqInterval < before.logMinPdelayReqInterval) this.delay.mechanism.intervalShortened?.();
    if (after.logSyncInterval < before.logSyncInterval || after.logAnnounceInterval < before.logAnnounceInterval) {
      this.broadcaster.restart();
    }
  }

  /** Stops all but the unicast grants that we gave, whose clients do not know that our link went down. */
  private halt(): void {
    this.listening?.cancel();
    this.foreignMasters.clear();
    this.profile.stop();
    this.broadcaster.stop();
    this.delay.stop();
    this.clients.stop();
    this.primedRequester.stop();
    this.forgetExchanges();
    this.negotiator.client.stop();
  }

  /** Returns whether the message is part of a primed exchange. */
  private takePrimed(arrival: Arrival): boolean {
    const mark = readPrimedMark(arrival);
    if (mark === undefined) return false;
    const isRequest = mark.role === 'ask' || arrival.body.type === 'Delay_Req';
    (isRequest ? this.primedResponder : this.primedRequester).receive(arrival, mark);
    return true;
  }

  private dispatch(arrival: Arrival): void {
    switch (arrival.body.type) {
      case 'Sync':
      case 'Follow_Up':
        this.foreignMasters.checkTimeOf(arrival);
        this.syncReceiver.receive(arrival as Arrival<TimedBody>);
        this.watched.receive(arrival as Arrival<TimedBody>);
        break;
      case 'Delay_Req':
      case 'Pdelay_Req':
        if (this.settings.net_sync_monitor && isNetSyncRequest(arrival)) this.netSync.answer(arrival);
        else this.delay.answer(arrival as Arrival<TimedBody>);
        break;
      case 'Delay_Resp':
      case 'Pdelay_Resp':
      case 'Pdelay_Resp_Follow_Up':
        this.delay.receive(arrival as Arrival<ResponseBody>);
        break;
      case 'Announce':
        if (this.considers(arrival)) this.foreignMasters.hear(arrival as Arrival<AnnounceBody>);
        break;
      case 'Signaling':
        this.negotiator.receive(arrival as Arrival<SignalingBody>);
        break;
      case 'Management':
        this.answerManagement(arrival as Arrival<ManagementBody>);
        break;
    }
  }

  private considers({ header, from }: Arrival): boolean {
    const { serverOnly, unicastMasters } = this.settings;
    if (unicastMasters === undefined) return !serverOnly;
    return !serverOnly && hasFlag(header, FLAGS.unicast) && unicastMasters.addresses.includes(from);
  }

  private answerManagement(request: Arrival<ManagementBody>): void {
    const { replies, refused } = this.node.manage(request, this);
    if (!this.node.forwarder.fromNetwork(request, this)) this.counters.drop('forwarding_limit', request.from);
    if (refused) this.counters.drop('management_refused', request.from);
    for (const reply of replies) this.outbox.sendGeneral(reply, this.outbox.replyAddress(request, MULTICAST));
  }
}
