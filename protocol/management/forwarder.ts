import type { Timers } from '../../servo/host.ts';
import { type Address, MULTICAST } from '../link.ts';
import type { Arrival, ManagementForwarder, PortContext } from '../port/context.ts';
import type { Draft } from '../port/outbox.ts';
import type { PortState } from '../port/state-machine.ts';
import { sendsOptionalTlvs } from '../settings.ts';
import { LIMITS } from '../support/limits.ts';
import { setNewest } from '../support/recent.ts';
import { encode } from '../wire/encode.ts';
import { formatPortIdentity } from '../wire/identity.ts';
import { type ManagementBody, type Message, TLV_TYPES } from '../wire/messages.ts';
import { ACTIONS, asksForReport } from './queries.ts';

/** The ports of the tree along which time flows, which has no loop. */
const FORWARDING_STATES: readonly PortState[] = ['PRE_MASTER', 'MASTER', 'UNCALIBRATED', 'SLAVE'];

interface Route {
  readonly port: PortContext;
  readonly to: Address;
}

/**
 * Passes on a GET, its responses and a profile's metadata, as far as their boundaryHops allow. A request for a change
 * goes no further.
 */
export class Forwarder implements ManagementForwarder {
  /** Programs on this host that have asked other clocks, oldest first. */
  private readonly askers = new Map<string, (response: Buffer) => void>();
  /** The way back to each asker on the network, which spares all other ports its responses. */
  private readonly waysBack = new Map<string, Route>();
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
    this.send(request, this.ports.flatMap(routesOf));
  }

  fromNetwork(message: Arrival<ManagementBody>, source: PortContext): boolean {
    const { action, targetPortIdentity, boundaryHops } = message.body;
    if (action !== ACTIONS.get && action !== ACTIONS.response && !carriesMetadata(message)) return true;
    const target = action === ACTIONS.response ? formatPortIdentity(targetPortIdentity) : '';
    const asker = this.askers.get(target);
    if (asker) asker(encode(unsigned(message)));
    if (asker || !isForwarding(source) || boundaryHops === 0) return true;

    const back = { port: source, to: source.outbox.replyAddress(message, MULTICAST) };
    const sender = formatPortIdentity(message.header.sourcePortIdentity);
    if (action === ACTIONS.get) setNewest(this.waysBack, sender, back, LIMITS.localAskers);
    const known = this.waysBack.get(target);
    const routes = (known ? [known] : this.ports.flatMap(routesOf)).filter((route) => leadsOn(route, back));
    return this.send(message, routes);
  }

  private send(message: Message<ManagementBody>, candidates: readonly Route[]): boolean {
    const routes = candidates.filter(({ port }) => isForwarding(port) && mayCarry(port, message));
    if (message.body.boundaryHops === 0 || routes.length === 0) return true;
    // Each copy for another client of the same port counts too.
    if (!this.isWithinLimit(1 + routes.length - new Set(routes.map(({ port }) => port)).size)) return false;
    const { header, body, tlvs } = unsigned(message);
    const draft: Draft = {
      body: { ...body, boundaryHops: body.boundaryHops - 1 },
      sequenceId: header.sequenceId,
      source: header.sourcePortIdentity,
      tlvs,
    };
    for (const { port, to } of routes) port.outbox.sendGeneral(draft, to);
    return true;
  }

  private isWithinLimit(count: number): boolean {
    const second = Math.floor(this.timers.nowSeconds());
    this.countInSecond = (second === this.second ? this.countInSecond : 0) + count;
    this.second = second;
    return this.countInSecond <= LIMITS.forwardedPerSecond;
  }
}

/** A port that negotiates unicast may have no multicast at all, and reaches only its master or its clients. */
function routesOf(port: PortContext): Route[] {
  const { settings, outbox, master, clients } = port;
  const negotiates = settings.unicastMasters !== undefined || settings.inhibit_multicast_service;
  if (!negotiates || settings.unicast_peers.length > 0)
    return outbox.destinations(MULTICAST).map((to) => ({ port, to }));
  return (master ? [master.address] : [...new Set(clients.addresses())]).map((to) => ({ port, to }));
}

/** Whether a message that can be answered by `back` should take this route. */
function leadsOn({ port, to }: Route, back: Route): boolean {
  // Clients that are served by unicast hear each other only through their master.
  if (port === back.port) return port.state === 'MASTER' && to !== MULTICAST && back.to !== MULTICAST && to !== back.to;
  // Our signature must not vouch for a message that came without one.
  return back.port.settings.authentication !== undefined || port.settings.authentication === undefined;
}

/** gPTP defines no management. A GET is passed on all the same, since only an operator sends one. */
function mayCarry({ settings }: PortContext, message: Message<ManagementBody>): boolean {
  if (carriesMetadata(message)) return sendsOptionalTlvs(settings);
  return settings.optional_tlvs !== false || !asksForReport(message);
}

/** SMPTE ST 2059-2 sends its frame rate and local time as a COMMAND that has an organization's TLV and no other. */
function carriesMetadata({ body, tlvs }: Message<ManagementBody>): boolean {
  const hasTlv = (wanted: number): boolean => tlvs.some(({ type }) => type === wanted);
  return body.action === ACTIONS.command && hasTlv(TLV_TYPES.organizationExtension) && !hasTlv(TLV_TYPES.management);
}

function isForwarding({ state }: PortContext): boolean {
  return FORWARDING_STATES.includes(state);
}

function unsigned({ header, body, tlvs }: Message<ManagementBody>): Message<ManagementBody> {
  return { header, body, tlvs: tlvs.filter(({ type }) => type !== TLV_TYPES.authentication) };
}
