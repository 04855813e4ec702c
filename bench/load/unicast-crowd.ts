// Many unicast clients in one process, each with an address of its own. They negotiate, listen and ask for the delay.
import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { complete, type Draft } from '../../protocol/port/outbox.ts';
import { DEFAULT_PORT_SETTINGS } from '../../protocol/settings.ts';
import { decode } from '../../protocol/wire/decode.ts';
import { encode } from '../../protocol/wire/encode.ts';
import { ALL_PORTS, type PortIdentity } from '../../protocol/wire/identity.ts';
import { negotiationTlv, readNegotiation } from '../../protocol/wire/unicast-tlvs.ts';
import { toSeconds } from '../../servo/units.ts';

/** With `join`, the crowd forms and gets its grants. With `seconds`, it reports on that long a time. */
export type Order = { readonly join: number; readonly server: string } | { readonly seconds: number };

export interface Service {
  /** Clients that missed no Sync or Follow_Up. */
  readonly served: number;
  readonly unansweredRequests: number;
  /** The furthest from one second that two Syncs to one client were apart, by the server's own timestamps. */
  readonly worstLatenessSeconds: number;
}

const WANTED = [
  { messageType: 'Announce', logInterval: 1 },
  { messageType: 'Sync', logInterval: 0 },
  { messageType: 'Delay_Resp', logInterval: 0 },
] as const;
const GRANT_SECONDS = 300;
const LAST_ANSWER_MS = 500;

class Client {
  readonly granted = new Set<string>();
  seen = { syncs: 0, departuresNs: [] as bigint[], unanswered: new Set<number>() };
  private readonly event = createSocket('udp4', (bytes) => this.receive(bytes));
  private readonly general = createSocket('udp4', (bytes) => this.receive(bytes));
  private readonly identity: PortIdentity;
  private readonly server: string;
  readonly ready: Promise<unknown>;
  private sequenceId = 0;

  constructor(index: number, server: string) {
    const address = `198.19.${Math.floor(index / 250)}.${1 + (index % 250)}`;
    this.identity = { clockIdentity: 0x0200_00ff_fe99_0000n + BigInt(index), portNumber: 1 };
    this.server = server;
    const sockets = [this.event.bind(319, address), this.general.bind(320, address)];
    this.ready = Promise.all(sockets.map((socket) => once(socket.unref(), 'listening')));
  }

  askForGrants(): void {
    const tlvs = WANTED.map((terms) =>
      negotiationTlv({ kind: 'requestUnicast', ...terms, durationSeconds: GRANT_SECONDS }),
    );
    this.send(this.general, 320, { body: { type: 'Signaling', targetPortIdentity: ALL_PORTS }, tlvs });
  }

  askForDelay(): void {
    this.send(this.event, 319, { body: { type: 'Delay_Req', timestampNs: 0n } });
    this.seen.unanswered.add(this.sequenceId);
  }

  private send(socket: Socket, port: number, draft: Omit<Draft, 'sequenceId'>): void {
    const message = complete(
      { ...draft, sequenceId: ++this.sequenceId },
      this.identity,
      0,
      DEFAULT_PORT_SETTINGS,
      true,
    );
    socket.send(encode(message), port, this.server);
  }

  private receive(bytes: Buffer): void {
    const message = decode(bytes);
    if (typeof message === 'string') return;
    const { header, body, tlvs } = message;
    if (body.type === 'Sync') this.seen.syncs++;
    if (body.type === 'Follow_Up') this.seen.departuresNs.push(body.timestampNs);
    if (body.type === 'Delay_Resp') this.seen.unanswered.delete(header.sequenceId);
    for (const grant of tlvs.map(readNegotiation)) if (grant?.durationSeconds) this.granted.add(grant.messageType);
  }
}

/** Takes a second, with the clients spread over it as independent hosts are. */
async function eachInTurn(clients: readonly Client[], act: (client: Client) => void): Promise<void> {
  const startMs = performance.now();
  for (const [index, client] of clients.entries()) {
    act(client);
    const waitMs = startMs + (1000 * (index + 1)) / clients.length - performance.now();
    if (waitMs > 0) await sleep(waitMs);
  }
}

async function join(count: number, server: string): Promise<Client[]> {
  const clients = Array.from({ length: count }, (_, index) => new Client(index, server));
  await Promise.all(clients.map(({ ready }) => ready));
  for (let round = 0; round < 5; round++) {
    await eachInTurn(clients, (client) => client.granted.size < WANTED.length && client.askForGrants());
  }
  return clients;
}

async function listen(clients: readonly Client[], seconds: number): Promise<Service> {
  for (const client of clients) client.seen = { syncs: 0, departuresNs: [], unanswered: new Set() };
  for (let second = 0; second < seconds; second++) await eachInTurn(clients, (client) => client.askForDelay());
  await sleep(LAST_ANSWER_MS);

  const lateness = clients.flatMap(({ seen: { departuresNs } }) =>
    departuresNs.slice(1).map((ns, index) => Math.abs(toSeconds(ns - departuresNs[index]) - 1)),
  );
  const served = clients.filter(({ seen }) => Math.min(seen.syncs, seen.departuresNs.length) >= seconds);
  const unansweredRequests = clients.reduce((sum, { seen }) => sum + seen.unanswered.size, 0);
  return {
    served: served.length,
    unansweredRequests,
    worstLatenessSeconds: lateness.reduce((a, b) => Math.max(a, b), 0),
  };
}

let crowd: Client[] = [];
for await (const line of createInterface(process.stdin)) {
  const order: Order = JSON.parse(line);
  if ('join' in order) crowd = await join(order.join, order.server);
  console.log(JSON.stringify('seconds' in order ? await listen(crowd, order.seconds) : {}));
}
