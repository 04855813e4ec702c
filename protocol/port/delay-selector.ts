import type { ForeignMaster } from '../selection/foreign-master.ts';
import type { PortSettings } from '../settings.ts';
import { samePort } from '../wire/identity.ts';
import type { ResponseBody, TimedBody } from '../wire/messages.ts';
import { AssumedDelay } from './assumed-delay.ts';
import type { Arrival, PortContext } from './context.ts';
import type { DelayMechanism } from './delay-mechanism.ts';
import { EndToEnd } from './end-to-end.ts';
import { PeerDelay } from './peer-delay.ts';

/** `Auto` keeps to end to end while that has worked within this many request intervals. */
const END_TO_END_INTERVALS = 8;

/** Holds a port's delay mechanism, which `Auto` or a reload may change, and passes it the messages of its kind. */
export class DelaySelector {
  mechanism: DelayMechanism;
  readonly assumed: AssumedDelay;
  private endToEndAtSeconds = Number.NEGATIVE_INFINITY;
  private readonly port: PortContext;

  constructor(port: PortContext) {
    this.port = port;
    this.assumed = new AssumedDelay(port);
    this.mechanism = this.create(port.settings.delay_mechanism);
  }

  /** `Auto` starts end to end. */
  use(setting: PortSettings['delay_mechanism']): void {
    if ((setting === 'P2P') === (this.mechanism.name === 'P2P')) return;
    this.mechanism.stop();
    this.mechanism = this.create(setting);
    this.mechanism.portStateChanged?.();
  }

  /** A Sync has given a sample. */
  synced(master: ForeignMaster): void {
    this.mechanism.synced?.(master);
    if (master === this.port.master) this.assumed.synced(2 ** this.mechanism.logInterval, master);
  }

  masterChanged(): void {
    this.mechanism.masterChanged?.();
    this.assumed.masterChanged();
  }

  answer(request: Arrival<TimedBody>): void {
    const name = request.body.type === 'Delay_Req' ? 'E2E' : 'P2P';
    if (name === 'P2P' && this.isAuto && !this.doesEndToEndWork()) this.use('P2P');
    if (name === 'E2E' && this.port.state === 'MASTER') this.endToEndAtSeconds = this.port.node.timers.nowSeconds();
    if (name !== this.mechanism.name) {
      this.port.counters.drop('other_delay_mechanism', request.from);
      return;
    }
    this.mechanism.answer(request);
    this.port.clients.requested(request);
  }

  receive(response: Arrival<ResponseBody>): void {
    // Answers to other clients are heard all the time on a multicast network, and are no fault.
    if (!samePort(response.body.requestingPortIdentity, this.port.identity)) return;
    const name = response.body.type === 'Delay_Resp' ? 'E2E' : 'P2P';
    if (name === 'E2E') this.endToEndAtSeconds = this.port.node.timers.nowSeconds();
    if (name === this.mechanism.name) this.mechanism.receive(response);
    else this.port.counters.drop('other_delay_mechanism', response.from);
  }

  /** The link is down, and may come up with another neighbour. */
  stop(): void {
    this.use(this.port.settings.delay_mechanism);
    this.mechanism.stop();
    this.endToEndAtSeconds = Number.NEGATIVE_INFINITY;
  }

  private get isAuto(): boolean {
    return this.port.settings.delay_mechanism === 'Auto';
  }

  private doesEndToEndWork(): boolean {
    const { node, settings } = this.port;
    const intervalSeconds = 2 ** Math.max(this.mechanism.logInterval, settings.logSyncInterval, 0);
    return node.timers.nowSeconds() - this.endToEndAtSeconds < END_TO_END_INTERVALS * intervalSeconds;
  }

  /** Under `Auto`, returns to end to end, and stays there for a while even if Pdelay_Req messages keep arriving. */
  private peerLost(): void {
    if (!this.isAuto) return;
    this.endToEndAtSeconds = this.port.node.timers.nowSeconds();
    this.use('Auto');
  }

  private create(setting: PortSettings['delay_mechanism']): DelayMechanism {
    return setting === 'P2P' ? new PeerDelay(this.port, () => this.peerLost()) : new EndToEnd(this.port);
  }
}
