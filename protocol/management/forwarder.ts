import type { Timers } from '../../servo/host.ts';
import { type Address, MULTICAST } from '../link.ts';
import type { ManagementForwarder, PortContext } from '../port/context.ts';
import type { Draft } from '../port/outbox.ts';
import type { PortState } from '../port/state-machine.ts';
import { LIMITS } from '../support/limits.ts';
import { setNewest } from '../support/recent.ts';
import { encode } from '../wire/encode.ts';
import { formatPortIdentity } from '../wire/identity.ts';
import { type ManagementBody, type Message, TLV_TYPES } from '../wire/messages.ts';
import { ACTIONS } from './responder.ts';

/** The ports of the tree along which time flows, which has no loop. */
const FORWARDING_STATES: readonly PortState[] = ['PRE_MASTER', 'MASTER', 'UNCALIBRATED', 'SLAVE'];

/** Passes on a GET and its responses, as far as their boundaryHops allow. A request for a change goes no further. */
export class Forwarder implements ManagementForwarder {
  /** Programs on this host that have asked other clocks, oldest first. */
  private readonly askers = new Map<string, (response: Buffer) => void>();
  private second = 0;
  private countInSecond = 0;
  private readonly ports: readonly PortContext[];
  private readonly timers: Timers;

  constructor(ports: readonly PortContext[], timers: Timers) {
    this.ports = ports;
    this.timers = timers;
  }

  fromHost(request: Message<ManagementBody>, onResponse: (response: Buffer) => void): void {
    if (request.body.action !== ACTIONS.get) return;
    setNewest(this.askers, formatPortIdentity(request.header.sourcePortIdentity), onResponse, LIMITS.localAskers);
    this.send(request, this.ports);
  }

  fromNetwork(message: Message<ManagementBody>, source: PortContext): boolean {
    const { action, targetPortIdentity } = message.body;
    if (action !== ACTIONS.get && action !== ACTIONS.response) return true;
    const asker = action === ACTIONS.response && this.askers.get(formatPortIdentity(targetPortIdentity));
    if (asker) asker(encode(unsigned(message)));
    if (asker || !isForwarding(source)) return true;
    // Our signature must not vouch for a message that came without one.
    const mayGoTo = (port: PortContext): boolean =>
      port !== source && (source.settings.authentication !== undefined || port.settings.authentication === undefined);
    return this.send(message, this.ports.filter(mayGoTo));
  }

  private send(message: Message<ManagementBody>, candidates: readonly PortContext[]): boolean {
    const ports = candidates.filter(isForwarding);
    if (message.body.boundaryHops === 0 || ports.length === 0) return true;
    if (!this.isWithinLimit()) return false;
    const { header, body, tlvs } = unsigned(message);
    const draft: Draft = {
      body: { ...body, boundaryHops: body.boundaryHops - 1 },
      sequenceId: header.sequenceId,
      source: header.sourcePortIdentity,
      tlvs,
    };
    for (const port of ports) {
      for (const to of destinationsOf(port)) port.outbox.sendGeneral(draft, to);
    }
    return true;
  }

  private isWithinLimit(): boolean {
    const second = Math.floor(this.timers.nowSeconds());
    this.countInSecond = second === this.second ? this.countInSecond + 1 : 1;
    this.second = second;
    return this.countInSecond <= LIMITS.forwardedPerSecond;
  }
}

/** A port that negotiates unicast may have no multicast at all. */
function destinationsOf({ settings, outbox, master }: PortContext): readonly Address[] {
  const negotiates = settings.unicastMasters !== undefined || settings.inhibit_multicast_service;
  if (!negotiates || settings.unicast_peers.length > 0) return outbox.destinations(MULTICAST);
  return master ? [master.address] : [];
}

function isForwarding({ state }: PortContext): boolean {
  return FORWARDING_STATES.includes(state);
}

function unsigned({ header, body, tlvs }: Message<ManagementBody>): Message<ManagementBody> {
  return { header, body, tlvs: tlvs.filter(({ type }) => type !== TLV_TYPES.authentication) };
}
