import { setNewest } from '../../protocol/support/recent.ts';
import { decode } from '../../protocol/wire/decode.ts';
import { NO_INTERVAL } from '../../protocol/wire/messages.ts';
import { readPrimedMark } from '../../protocol/wire/primed-mark.ts';
import { loadAddon } from '../sockets/addon.ts';
import type { Attachment } from '../sockets/channels.ts';
import { DEFAULT_TRANSPORT_SETTINGS, type Sighting, type TransportSettings } from '../transport.ts';
import { joinMacGroup } from '../wires/ethernet.ts';
import type { Heard } from '../wires/packets.ts';
import { Tap } from '../wires/tap.ts';
import { failsReversePath } from './reverse-path.ts';

const MAX_SIGHTINGS = 64;
const MEMORY_SECONDS = 30;
/** Room for about one batch, so that what is read is recent, and the kernel drops the rest at little cost. */
const BUFFER_BYTES = 24_000;

/** A network card passes only the groups that someone has joined. These are PTP's, over each transport. */
const GROUP_MACS = [
  '01:00:5e:00:01:81',
  '01:00:5e:00:00:6b',
  '33:33:00:00:01:81',
  '33:33:00:00:00:6b',
  DEFAULT_TRANSPORT_SETTINGS.ptp_dst_mac,
  DEFAULT_TRANSPORT_SETTINGS.p2p_dst_mac,
];

interface Entry extends Omit<Sighting, 'ageSeconds' | 'firstAgeSeconds' | 'failsReversePath'> {
  readonly firstAtSeconds: number;
  readonly atSeconds: number;
}

/** A sample of the PTP that reaches an interface, whether or not it reaches the port. It is read only when asked. */
export class Arrivals {
  private readonly tap: Tap | undefined;
  private readonly attachment: Attachment;
  private readonly entries = new Map<string, Entry>();

  constructor(attachment: Attachment, { udp_event_port, udp_general_port }: TransportSettings) {
    const addon = loadAddon();
    this.attachment = attachment;
    try {
      if (addon && attachment.interfaceIndex !== 0) {
        this.tap = new Tap(addon, attachment.interfaceIndex, [udp_event_port, udp_general_port]);
      }
      this.tap?.socket.set('SO_RCVBUF', BUFFER_BYTES);
      for (const mac of GROUP_MACS) if (this.tap) joinMacGroup(this.tap.socket, attachment.interfaceIndex, mac);
    } catch {
      // Without CAP_NET_RAW the diagnosis has less to go by.
    }
  }

  /** Undefined if the interface cannot be tapped. */
  sightings(): Sighting[] | undefined {
    const { tap, entries, attachment } = this;
    if (!tap) return undefined;
    const nowSeconds = performance.now() / 1000;
    tap.read((heard) => this.add(heard, nowSeconds));
    for (const [key, { atSeconds }] of entries) if (nowSeconds - atSeconds > MEMORY_SECONDS) entries.delete(key);
    return [...entries.values()].map(({ firstAtSeconds, atSeconds, ...entry }) => ({
      ...entry,
      ageSeconds: nowSeconds - atSeconds,
      firstAgeSeconds: nowSeconds - firstAtSeconds,
      failsReversePath: () => failsReversePath(attachment, entry.from),
    }));
  }

  close(): void {
    this.tap?.socket.close();
  }

  private add({ transport, from, vlanId, bytes }: Heard, atSeconds: number): void {
    const message = decode(bytes);
    if (typeof message === 'string' || readPrimedMark(message)) return;
    const { domainNumber, transportSpecific } = message.header;
    const seen = { transport, from, vlanId, type: message.body.type, domainNumber, transportSpecific };
    const statesInterval = message.header.logMessageInterval !== NO_INTERVAL;
    const key = Object.values(seen).join();
    const firstAtSeconds = this.entries.get(key)?.firstAtSeconds ?? atSeconds;
    setNewest(this.entries, key, { ...seen, statesInterval, firstAtSeconds, atSeconds }, MAX_SIGHTINGS);
  }
}
