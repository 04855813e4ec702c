import type { Address } from '../../protocol/link.ts';
import { MESSAGE_CODES } from '../../protocol/wire/messages.ts';
import { AddressBook, type Destination } from '../addresses/address-book.ts';
import { EventSender } from '../timestamps/event-sender.ts';
import { TIMESTAMPING_FLAGS } from '../timestamps/timestamping-flags.ts';
import type { TimestampSource } from '../transport.ts';
import type { Wire, WireSockets } from '../wires/wire.ts';
import type { Addon } from './addon.ts';
import { afterCaller } from './after-caller.ts';
import { Batch, MAX_PAYLOAD_BYTES } from './batch.ts';
import type { Channels, ChannelsHost } from './channels.ts';
import { RequestGate } from './request-gate.ts';
import { Socket } from './socket.ts';
import { DROP } from './socket-filter.ts';

/** Room for a few thousand messages, so that a burst from every client at once is queued and not lost. */
const BUFFER_BYTES = 2 << 20;
/** A socket gets one batch in each turn of the event loop, so a flood on it holds up nothing else for long. */
const MESSAGES_PER_TURN = 64;

const incoming = new Batch(MESSAGES_PER_TURN);

/** Channels on the addon's sockets, with the kernel's timestamps. */
export class KernelChannels implements Channels {
  private readonly wire: Wire;
  private readonly host: ChannelsHost;
  private readonly addresses: AddressBook;
  private readonly sockets: Socket[] = [];
  /** The sockets that receive, each with its drop counter as last read. */
  private readonly inputs = new Map<Socket, number>();
  private readonly general: Socket;
  private readonly events: EventSender;
  private readonly gate: RequestGate | undefined;
  private readonly outgoing = new Batch(MESSAGES_PER_TURN);
  private outgoingCount = 0;

  /** Throws a system error if a socket cannot be opened. */
  constructor(addon: Addon, wire: Wire, host: ChannelsHost) {
    this.wire = wire;
    this.host = host;
    this.addresses = new AddressBook(wire);
    const { eventOutput, eventInputs, sharedInput, general } = this.openSockets(addon);
    this.general = general;
    this.events = new EventSender(eventOutput, wire, host);
    this.gate = sharedInput && new RequestGate(sharedInput);

    for (const socket of [general, ...eventInputs]) {
      this.inputs.set(socket, 0);
      socket.watch(() => {
        const count = this.receive(socket);
        if (socket === sharedInput && socket.isOpen) this.gate?.noteRead(count);
      });
    }
  }

  get transmitStamps(): TimestampSource {
    return this.events.source;
  }

  sendEvent(bytes: Buffer, to: Address, onTimestamp: (timestampNs: bigint) => void): void {
    this.sendPrimedEvent([], bytes, to, onTimestamp);
  }

  sendPrimedEvent(
    primers: readonly Buffer[],
    bytes: Buffer,
    to: Address,
    onTimestamp: (timestampNs: bigint) => void,
  ): void {
    const destination = this.destination(bytes, to);
    if (destination) this.events.send(primers, bytes, destination, onTimestamp);
  }

  /** Messages leave together, in one system call, when the code that is sending them returns. */
  sendGeneral(bytes: Buffer, to: Address): void {
    const destination = this.destination(bytes, to);
    if (!destination) return;
    const messageCode = (bytes[0] ?? 0) & 0x0f;
    // Announce has no transmit timestamp and so cannot probe an unreachable peer. It waits until a Sync gets through.
    if (messageCode === MESSAGE_CODES.Announce && this.events.isUnreachable(destination)) {
      this.host.dropped.unreachable++;
      return;
    }
    if (messageCode === MESSAGE_CODES.Delay_Resp || messageCode === MESSAGE_CODES.Follow_Up) this.gate?.noteServing();
    if (this.outgoingCount === 0) afterCaller(() => this.flush());
    this.outgoing.put(this.outgoingCount++, bytes, destination.general, this.wire.trailerBytes);
    if (this.outgoingCount === this.outgoing.capacity) this.flush();
  }

  countDrops(): void {
    for (const [socket, before] of this.inputs) {
      const drops = socket.drops();
      this.host.dropped.overload += (drops - before) >>> 0;
      this.inputs.set(socket, drops);
    }
  }

  async close(): Promise<void> {
    this.flush();
    this.countDrops();
    this.gate?.close();
    this.events.close();
    this.closeSockets();
  }

  private openSockets(addon: Addon): WireSockets {
    try {
      const sockets = this.wire.open((family) => {
        const socket = new Socket(addon, family);
        this.sockets.push(socket);
        socket.enlargeBuffers(BUFFER_BYTES);
        return socket;
      });
      for (const socket of sockets.eventInputs) socket.set('SO_TIMESTAMPING', TIMESTAMPING_FLAGS.receive);
      sockets.eventOutput.set('SO_TIMESTAMPING', TIMESTAMPING_FLAGS.driver);
      // Nothing reads this socket, and broadcasts would fill the buffer that its timestamps need.
      sockets.eventOutput.attachFilter(DROP);
      const priority = this.host.settings.socket_priority;
      if (priority > 0)
        for (const socket of [sockets.eventOutput, sockets.general]) socket.set('SO_PRIORITY', priority);
      return sockets;
    } catch (error) {
      this.closeSockets();
      throw error;
    }
  }

  private closeSockets(): void {
    for (const socket of this.sockets.splice(0)) socket.close();
    this.inputs.clear();
  }

  private receive(socket: Socket): number {
    const { listener, toClockNs, dropped } = this.host;
    const count = socket.receive(incoming);
    for (let slot = 0; slot < count && socket.isOpen; slot++) {
      const bytes = incoming.payload(slot);
      const hostNs = incoming.timestampNs(slot);
      if (!bytes) dropped.oversize++;
      else listener.receive(bytes, this.addresses.sender(incoming, slot), hostNs && toClockNs(hostNs));
    }
    return count;
  }

  private destination(bytes: Buffer, to: Address): Destination | undefined {
    const fits = bytes.length + this.wire.trailerBytes <= MAX_PAYLOAD_BYTES;
    const destination = fits ? this.addresses.destination(to) : undefined;
    if (!destination) this.host.dropped.send_failed++;
    return destination;
  }

  private flush(): void {
    this.host.dropped.send_failed += this.general.send(this.outgoing, this.outgoingCount);
    this.outgoingCount = 0;
  }
}
