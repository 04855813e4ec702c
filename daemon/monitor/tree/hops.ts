// Turns a survey's answers into one record for each clock, whether it answered or others only spoke of it.
import type { OffsetMethod } from '../../../protocol/clients/client.ts';
import type { PortState } from '../../../protocol/port/state-machine.ts';
import { type ClockIdentity, formatClockIdentity } from '../../../protocol/wire/identity.ts';
import type { ClientReport, NodeReport } from './report.ts';
import type { Answers } from './survey.ts';

/** A clock of another make states no error bound, so it counts as bad from this offset. */
const LARGE_OFFSET_SECONDS = 1e-3;
/** The state that says most about a clock comes first. */
const TELLING_STATES: readonly PortState[] = ['SLAVE', 'UNCALIBRATED', 'MASTER', 'PASSIVE', 'LISTENING'];

/** A clock, and the link to its parent. An unknown value is null. */
export interface Hop {
  readonly identity: string;
  readonly parent: string | null;
  readonly name: string | null;
  readonly address: string | null;
  /** Who tells of it: itself as a kptpd or through standard management, the host that serves it, or its clients. */
  readonly source: 'kptpd' | 'management' | 'master' | 'clients';
  readonly state: string | null;
  readonly offsetSeconds: number | null;
  /** Set if the offset is the one that its master sees. */
  readonly offsetMethod: OffsetMethod | null;
  readonly pathDelaySeconds: number | null;
  readonly errorBoundSeconds: number | null;
  /** The directions whose packets wait in a queue. */
  readonly congested: readonly string[];
  readonly alarms: readonly string[];
  /** Why it is bad; empty if it is not. */
  readonly problems: readonly string[];
}

const UNKNOWN: Omit<Hop, 'identity' | 'source'> = {
  parent: null,
  name: null,
  address: null,
  state: null,
  offsetSeconds: null,
  offsetMethod: null,
  pathDelaySeconds: null,
  errorBoundSeconds: null,
  congested: [],
  alarms: [],
  problems: [],
};

function clientsOf({ pages }: Answers): ClientReport[] {
  return [...pages.values()].flatMap(({ clients }) => clients);
}

function fromReport(identity: string, node: NodeReport, clients: readonly ClientReport[]): Hop {
  const { name, parent, state, offsetSeconds, pathDelaySeconds, errorBoundSeconds, congested, alarms } = node;
  // A client's trouble is shown at that client, where the tree has it.
  const clientAlarms = ['client_offset', ...(clients.some(({ present }) => !present) ? ['client_missing'] : [])];
  const problems = [
    ...(state === 'unlocked' || state === 'holdover' ? [state] : []),
    ...congested.map((direction) => `congested ${direction}`),
    ...alarms.filter((alarm) => alarm !== state && !clientAlarms.includes(alarm)),
  ];
  const figures = { offsetSeconds, pathDelaySeconds, errorBoundSeconds };
  return { ...UNKNOWN, identity, source: 'kptpd', name, parent, state, ...figures, congested, alarms, problems };
}

function mayFollow(state: string | null): boolean {
  return state === null || state === 'SLAVE' || state === 'UNCALIBRATED';
}

function fromDataSets(identity: string, { parent: parents, current, portStates }: Answers): Hop {
  const named = parents && formatClockIdentity(parents.parent);
  const state = TELLING_STATES.find((each) => portStates.has(each)) ?? [...portStates][0] ?? null;
  const follows = mayFollow(state);
  // A ptp4l that has lost its master may go on naming it.
  const parent = named && named !== identity && follows ? named : null;
  const hop: Hop = { ...UNKNOWN, identity, source: 'management', parent, state };
  if (parent === null)
    return follows || state === 'MASTER' || state === 'PASSIVE' ? hop : { ...hop, problems: ['no master'] };
  if (current === undefined) return hop;
  const { offsetSeconds, pathDelaySeconds } = current;
  // A ptp4l that runs free stays UNCALIBRATED, so its figures say more than its state.
  if (offsetSeconds === 0 && pathDelaySeconds === 0)
    return state === 'UNCALIBRATED' ? { ...hop, problems: ['unlocked'] } : hop;
  const problems = Math.abs(offsetSeconds) > LARGE_OFFSET_SECONDS ? ['large offset'] : [];
  return { ...hop, offsetSeconds, pathDelaySeconds, problems };
}

function measuredOf({ offsetSeconds, boundSeconds, method }: ClientReport): Partial<Hop> {
  const isBounded = offsetSeconds !== null && boundSeconds !== null;
  return {
    offsetSeconds,
    offsetMethod: method,
    errorBoundSeconds: isBounded ? Math.abs(offsetSeconds) + boundSeconds : null,
  };
}

function fromListing(identity: string, master: string, client: ClientReport): Hop {
  const hop: Hop = { ...UNKNOWN, identity, source: 'master', parent: master, address: client.address };
  if (!client.present) return { ...hop, state: 'silent', problems: ['silent'] };
  return { ...hop, state: 'served', ...measuredOf(client), problems: client.off ? ['large offset'] : [] };
}

/** Adds what a host says of its client to what that client has said itself. */
function withListing(own: Hop, master: string, client: ClientReport): Hop {
  const hop = { ...own, address: own.address ?? client.address };
  const isOffUnawares = own.parent === master && client.off && own.problems.length === 0;
  return isOffUnawares ? { ...hop, ...measuredOf(client), problems: ['large offset'] } : hop;
}

/** Some devices answer every GET with an error, and a ptp4l that hears no Announce names no parent though it has one. */
function knowsItsPlace({ parent, state }: Hop): boolean {
  return parent !== null || !mayFollow(state);
}

function addClients(hops: Map<string, Hop>, answers: ReadonlyMap<string, Answers>): void {
  const listings = [...answers].flatMap(([master, each]) => clientsOf(each).map((client) => ({ master, client })));
  // A client that has moved is still listed, as silent, where it was before.
  for (const { master, client } of listings.sort((a, b) => Number(b.client.present) - Number(a.client.present))) {
    const identity = String(client.identity);
    const own = hops.get(identity);
    hops.set(
      identity,
      own && knowsItsPlace(own) ? withListing(own, master, client) : fromListing(identity, master, client),
    );
  }
}

/** A parent that has not answered goes straight under its grandmaster, since the clocks between them are unknown. */
function addAncestors(hops: Map<string, Hop>, answers: ReadonlyMap<string, Answers>): void {
  const add = (identity: string, known: Partial<Hop>): void => {
    const hop = hops.get(identity) ?? { ...UNKNOWN, identity, source: 'clients', ...known };
    hops.set(identity, { ...hop, address: hop.address ?? known.address ?? null });
  };
  for (const [identity, { pages, parent: parents }] of answers) {
    const parent = hops.get(identity)?.parent;
    if (!parent) continue;
    const node = pages.get(0)?.node;
    const grandmaster = node?.grandmaster ?? (parents ? formatClockIdentity(parents.grandmaster) : parent);
    if (!hops.has(parent) && grandmaster !== parent) add(grandmaster, {});
    add(parent, { parent: grandmaster === parent ? null : grandmaster, address: node?.parentAddress ?? null });
  }
}

export function hopsOf(clocks: ReadonlyMap<ClockIdentity, Answers>): Hop[] {
  const answers = new Map([...clocks].map(([identity, each]) => [formatClockIdentity(identity), each]));
  const hops = new Map<string, Hop>();
  for (const [identity, each] of answers) {
    const node = each.pages.get(0)?.node;
    hops.set(identity, node ? fromReport(identity, node, clientsOf(each)) : fromDataSets(identity, each));
  }
  addClients(hops, answers);
  addAncestors(hops, answers);
  return [...hops.values()];
}
