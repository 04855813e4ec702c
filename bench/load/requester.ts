// Sends Delay_Req on the interface that its argument names, at a steady rate for a set time, and counts what comes back.
import { createInterface } from 'node:readline';
import { complete } from '../../protocol/port/outbox.ts';
import { DEFAULT_PORT_SETTINGS } from '../../protocol/settings.ts';
import { encode } from '../../protocol/wire/encode.ts';
import { FIXED_BYTES } from '../../protocol/wire/fields.ts';
import { MESSAGE_CODES } from '../../protocol/wire/messages.ts';
import { interfaceState } from '../../transport/interfaces/interface-state.ts';
import { type Addon, loadAddon } from '../../transport/sockets/addon.ts';
import { Batch } from '../../transport/sockets/batch.ts';
import { Socket } from '../../transport/sockets/socket.ts';
import { DEFAULT_TRANSPORT_SETTINGS } from '../../transport/transport.ts';
import { udpWire } from '../../transport/wires/udp.ts';

export interface Trial {
  readonly perSecond: number;
  readonly seconds: number;
  /** An address. By default, the group. */
  readonly to?: string;
  /** Requests that go down the stack as one datagram, which the kernel splits on arrival: a cheaper way to send. */
  readonly bundle: number;
}

export interface Outcome {
  readonly sent: number;
  readonly answered: number;
  readonly followUps: number;
}

const SOL_UDP = 17;
const UDP_SEGMENT = 103;
const DATAGRAMS_PER_CALL = 4;
/** After a stall, the sender catches up by at most this much, so that it sends no large burst. */
const LONGEST_CATCH_UP_MS = 0.5;
const LAST_ANSWER_MS = 200;

const name = process.argv[2];
const wire = udpWire({ name, interfaceIndex: interfaceState(name)?.index ?? 0 }, DEFAULT_TRANSPORT_SETTINGS);
const { eventOutput, general } = wire.open((family) => new Socket(loadAddon() as Addon, family));
general.enlargeBuffers(32 << 20);
eventOutput.setAt(SOL_UDP, UDP_SEGMENT, FIXED_BYTES.Delay_Req);
const outgoing = new Batch(DATAGRAMS_PER_CALL);
const incoming = new Batch(64);

function prepare({ to, bundle }: Trial): void {
  const address = wire.socketAddress(wire.parseAddress(to ?? wire.multicast ?? '') as Buffer, 'event');
  const request = (client: number): Buffer => {
    const sender = { clockIdentity: 0x0200_00ff_fe99_0000n + BigInt(client), portNumber: 1 };
    const draft = { body: { type: 'Delay_Req', timestampNs: 0n }, sequenceId: client } as const;
    return encode(complete(draft, sender, 0, DEFAULT_PORT_SETTINGS, to !== undefined));
  };
  for (let slot = 0; slot < outgoing.capacity; slot++) {
    outgoing.put(
      slot,
      Buffer.concat(Array.from({ length: bundle }, (_, index) => request(slot * bundle + index))),
      address,
    );
  }
}

/** Adds what has arrived to a count for each message type. */
function countArrivals(counts: Uint32Array): void {
  for (let count = incoming.capacity; count === incoming.capacity; ) {
    count = general.receive(incoming);
    for (let slot = 0; slot < count; slot++) counts[(incoming.payload(slot)?.[0] ?? 0) & 0x0f]++;
  }
}

/** Busy-waits, because a timer would send each millisecond's requests in one burst. */
function run(trial: Trial): Outcome {
  prepare(trial);
  countArrivals(new Uint32Array(16));
  const counts = new Uint32Array(16);
  const gapMs = (1000 * trial.bundle) / trial.perSecond;
  let dueMs = performance.now();
  const endMs = dueMs + 1000 * trial.seconds;
  let sent = 0;
  for (let nowMs = dueMs; nowMs < endMs; nowMs = performance.now()) {
    dueMs = Math.max(dueMs, nowMs - LONGEST_CATCH_UP_MS);
    const due = Math.max(0, Math.min(Math.ceil((nowMs - dueMs) / gapMs), outgoing.capacity));
    sent += (due - eventOutput.send(outgoing, due)) * trial.bundle;
    dueMs += due * gapMs;
    countArrivals(counts);
  }
  const followUps = counts[MESSAGE_CODES.Follow_Up];
  while (performance.now() < endMs + LAST_ANSWER_MS) countArrivals(counts);
  return { sent, answered: counts[MESSAGE_CODES.Delay_Resp], followUps };
}

for await (const line of createInterface(process.stdin)) console.log(JSON.stringify(run(JSON.parse(line))));
