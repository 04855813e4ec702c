import { type Address, type LinkListener, MULTICAST, PEER_MULTICAST } from '../../protocol/link.ts';
import { setNewest } from '../../protocol/support/recent.ts';
import { HEADER, HEADER_BYTES } from '../../protocol/wire/fields.ts';

/** More than a socket's buffer holds. */
const MAX_AWAITED_ECHOES = 4096;

/**
 * Under `multicast_loopback` the kernel hands a port its own multicast too. This keeps that from the protocol. It goes by
 * content, since other programs on this host send from the same address.
 */
export class EchoFilter {
  /** How many copies of each message are still to come back. */
  private readonly awaited = new Map<string, number>();

  sent(bytes: Buffer, to: Address): void {
    if (to !== MULTICAST && to !== PEER_MULTICAST) return;
    const key = keyOf(bytes);
    setNewest(this.awaited, key, (this.awaited.get(key) ?? 0) + 1, MAX_AWAITED_ECHOES);
  }

  before(listener: LinkListener): LinkListener {
    return {
      linkUp: () => listener.linkUp(),
      linkDown: () => listener.linkDown(),
      receive: (bytes, from, ownTimestampNs) => {
        if (!this.takeEcho(keyOf(bytes))) listener.receive(bytes, from, ownTimestampNs);
      },
    };
  }

  private takeEcho(key: string): boolean {
    const count = this.awaited.get(key) ?? 0;
    if (count > 1) this.awaited.set(key, count - 1);
    else this.awaited.delete(key);
    return count > 0;
  }
}

/** The message without the padding that a transport adds. */
function keyOf(bytes: Buffer): string {
  return bytes.length < HEADER_BYTES ? '' : bytes.toString('latin1', 0, bytes.readUInt16BE(HEADER.messageLength));
}
