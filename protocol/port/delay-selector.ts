import type { PortSettings } from '../settings.ts';
import { samePort } from '../wire/identity.ts';
import type { ResponseBody, TimedBody } from '../wire/messages.ts';
import type { Arrival, PortContext } from './context.ts';
import type { DelayMechanism } from './delay-mechanism.ts';
import { EndToEnd } from './end-to-end.ts';
import { PeerDelay } from './peer-delay.ts';

/** Holds a port's delay mechanism, which `Auto` or a reload may change, and passes it the messages of its kind. */
export class DelaySelector {
  mechanism: DelayMechanism;
  private readonly port: PortContext;

  constructor(port: PortContext) {
    this.port = port;
    this.mechanism = this.create(port.settings.delay_mechanism);
  }

  /** `Auto` starts end to end. */
  use(setting: PortSettings['delay_mechanism']): void {
    if ((setting === 'P2P') === (this.mechanism.name === 'P2P')) return;
    this.mechanism.stop();
    this.mechanism = this.create(setting);
    this.mechanism.portStateChanged?.();
  }

  answer(request: Arrival<TimedBody>): void {
    const name = request.body.type === 'Delay_Req' ? 'E2E' : 'P2P';
    if (name === 'P2P' && this.port.settings.delay_mechanism === 'Auto') this.use('P2P');
    if (name === this.mechanism.name) this.mechanism.answer(request);
    else this.port.counters.drop('other_delay_mechanism', request.from);
  }

  receive(response: Arrival<ResponseBody>): void {
    // Answers to other clients are heard all the time on a multicast network, and are no fault.
    if (!samePort(response.body.requestingPortIdentity, this.port.identity)) return;
    const name = response.body.type === 'Delay_Resp' ? 'E2E' : 'P2P';
    if (name === this.mechanism.name) this.mechanism.receive(response);
    else this.port.counters.drop('other_delay_mechanism', response.from);
  }

  private create(setting: PortSettings['delay_mechanism']): DelayMechanism {
    return setting === 'P2P' ? new PeerDelay(this.port) : new EndToEnd(this.port);
  }
}
