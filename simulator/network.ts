import type { Address } from '../protocol/link.ts';
import type { PortSettings } from '../protocol/settings.ts';
import { DEFAULT_START_NS } from './host/simulated-clock.ts';
import { type HostOptions, SimulatedHost } from './host/simulated-host.ts';
import type { LinkModel } from './link/link-model.ts';
import { Segment } from './link/segment.ts';
import { Random } from './random.ts';
import { SimulatedTime } from './simulated-time.ts';

const FIRST_CLOCK_IDENTITY = 0x0200_00ff_fe00_0001n;

/** Hosts and segments in any topology. The same seed and the same calls give the same run. */
export class Network {
  readonly time = new SimulatedTime();
  readonly hosts: SimulatedHost[] = [];
  readonly segments: Segment[] = [];
  private readonly random: Random;
  private readonly startNs: bigint;

  /** `startNs` is the true date at time zero. */
  constructor(seed: number, startNs = DEFAULT_START_NS) {
    this.random = Random.fromSeed(seed);
    this.startNs = startNs;
  }

  /** Identities rise, so that of equal clocks the one added first wins. */
  addHost(options: HostOptions = {}): SimulatedHost {
    const identity = FIRST_CLOCK_IDENTITY + BigInt(this.hosts.length);
    const host = new SimulatedHost(this.time, this.startNs, identity, options, this.random.fork());
    this.hosts.push(host);
    return host;
  }

  /** Gives each host a port on a new segment. Name them from the grandmaster's side down. */
  connect(
    hosts: readonly SimulatedHost[],
    link: Partial<LinkModel>,
    settings: Partial<PortSettings> | ((host: SimulatedHost) => Partial<PortSettings>) = {},
  ): Segment {
    const segment = new Segment(this.time, link, this.random.fork());
    const segmentIndex = this.segments.push(segment) - 1;
    for (const host of hosts) {
      const address = addressOf(segmentIndex, this.hosts.indexOf(host));
      host.plugInto(segment, address, typeof settings === 'function' ? settings(host) : settings);
    }
    return segment;
  }
}

/** A port's address, by the order in which its segment and its host were added, each from 0. */
export function addressOf(segmentIndex: number, hostIndex: number): Address {
  return `segment${segmentIndex}.host${hostIndex}`;
}
