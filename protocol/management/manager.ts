import type { Timers } from '../../servo/host.ts';
import type { Link } from '../link.ts';
import type { PortContext } from '../port/context.ts';
import type { Port } from '../port/port.ts';
import type { NodeSettings } from '../settings.ts';
import type { ClockIdentity, PortIdentity } from '../wire/identity.ts';
import type { ManagementBody, Message } from '../wire/messages.ts';
import {
  type NodeDataSet,
  type NodeView,
  netSyncData,
  type PortView,
  parentDataSet,
  portDataSet,
  timeStatus,
} from './data-sets.ts';
import { Forwarder } from './forwarder.ts';
import { encodeLocal, readLocalRequest } from './local.ts';
import { MANAGEMENT_IDS } from './queries.ts';
import { answerManagement, type ManagementAnswer } from './responder.ts';
import { Subscriptions } from './subscriptions.ts';

interface ManagerHost {
  readonly clockIdentity: ClockIdentity;
  readonly ports: readonly Port[];
  readonly timers: Timers;
  settings(): NodeSettings;
  view(): NodeView;
  change(changes: Partial<NodeSettings>): void;
}

/** A node's management: it answers the network and the programs on this host, and notifies those that subscribe. */
export class Manager {
  readonly forwarder: Forwarder;
  /** Gives a page of what the host wants other clocks to know of it. */
  report: ((page: number) => Buffer) | undefined;
  private readonly subscriptions: Subscriptions;
  private readonly localPort: PortIdentity;
  private notifiedParent: Buffer | undefined;
  private readonly host: ManagerHost;

  constructor(host: ManagerHost) {
    this.host = host;
    this.localPort = { clockIdentity: host.clockIdentity, portNumber: 0 };
    this.forwarder = new Forwarder(host.ports, host.timers);
    this.subscriptions = new Subscriptions(host.timers);
  }

  answerNetwork(request: Message<ManagementBody>, { identity, settings }: PortContext): ManagementAnswer {
    const ownDataSets = new Map(settings.optional_tlvs === false ? [] : this.reportDataSet());
    return answerManagement(request, {
      receiver: identity,
      ownDataSets,
      view: this.host.view,
      portViews: this.portViews,
    });
  }

  answerHost(bytes: Buffer, mayChange: boolean, onResponse: ((response: Buffer) => void) | undefined): Buffer[] {
    const { settings, view, change } = this.host;
    const request = readLocalRequest(bytes, settings().domainNumber);
    if (request === undefined) return [];
    if (onResponse) this.forwarder.fromHost(request, onResponse);
    const ownDataSets = new Map(this.reportDataSet());
    if (onResponse)
      ownDataSets.set(MANAGEMENT_IDS.subscribeEvents, this.subscriptions.dataSetFor(request.header, onResponse));
    const { replies } = answerManagement(request, {
      receiver: this.localPort,
      ownDataSets,
      view,
      portViews: this.portViews,
      change: mayChange ? change : undefined,
    });
    this.reviewed();
    return replies.map((reply) => encodeLocal(reply, request.header));
  }

  netSyncData(asked: Link): Buffer {
    return netSyncData(this.host.view(), this.portViews(), asked);
  }

  portStateChanged(portName: string): void {
    const port = this.subscriptions.wants('portState') && this.host.ports.find(({ name }) => name === portName);
    if (port) this.subscriptions.notify('portState', port.identity, portDataSet(viewOf(port)));
  }

  /** A Sync has reached the servo. */
  synced(): void {
    if (!this.subscriptions.wants('timeSync')) return;
    this.subscriptions.notify('timeSync', this.localPort, timeStatus(this.host.view()));
  }

  /** The parent, or what it announces, may have changed. */
  reviewed(): void {
    const before = this.notifiedParent;
    const parent = this.subscriptions.wants('parent') ? parentDataSet(this.host.view()) : undefined;
    this.notifiedParent = parent;
    if (before && parent && !parent.equals(before)) this.subscriptions.notify('parent', this.localPort, parent);
  }

  private reportDataSet(): [number, NodeDataSet][] {
    const { report } = this;
    return report ? [[MANAGEMENT_IDS.report, { read: (_, data) => report(data[0] ?? 0) }]] : [];
  }

  private readonly portViews = (): PortView[] => this.host.ports.map(viewOf);
}

function viewOf(port: Port): PortView {
  const { identity, settings, outbox } = port;
  return {
    identity,
    settings,
    snapshot: port.snapshot(),
    link: outbox.link,
    change: (changes) => port.change(changes),
  };
}
