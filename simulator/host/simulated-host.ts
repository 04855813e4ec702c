import type { Address } from '../../protocol/link.ts';
import { PtpNode, type PtpNodeOptions } from '../../protocol/ptp-node.ts';
import {
  DEFAULT_NODE_SETTINGS,
  DEFAULT_PORT_SETTINGS,
  type NodeSettings,
  type PortSettings,
} from '../../protocol/settings.ts';
import type { NodeEvent } from '../../protocol/snapshot.ts';
import type { ClockIdentity } from '../../protocol/wire/identity.ts';
import type { Servo } from '../../servo/servo.ts';
import { type SecondsPerSecond, toNs } from '../../servo/units.ts';
import type { Segment } from '../link/segment.ts';
import type { Random } from '../random.ts';
import type { SimulatedTime } from '../simulated-time.ts';
import { HostTimers } from './host-timers.ts';
import { type ClockModel, SimulatedClock } from './simulated-clock.ts';

export interface HostOptions {
  readonly clock?: ClockModel | undefined;
  readonly settings?: Partial<NodeSettings> | undefined;
  readonly savedSkew?: SecondsPerSecond | undefined;
  readonly servo?: Servo | undefined;
  readonly isClockSynchronised?: (() => boolean) | undefined;
  readonly readKernel?: PtpNodeOptions['readKernel'];
}

/** The shipped protocol and servo on a simulated clock, with exact timestamps. */
export class SimulatedHost {
  readonly clock: SimulatedClock;
  readonly node: PtpNode;
  /** The true time at which the node first said `locked`. */
  lockSeconds: number | undefined;
  private readonly time: SimulatedTime;
  private readonly timers: HostTimers;
  private readonly listeners: ((event: NodeEvent) => void)[] = [];
  private isRunning = true;

  constructor(
    time: SimulatedTime,
    startNs: bigint,
    clockIdentity: ClockIdentity,
    options: HostOptions,
    random: Random,
  ) {
    this.time = time;
    this.timers = new HostTimers(time);
    this.clock = new SimulatedClock(time, options.clock ?? {}, random.fork(), startNs);
    this.clock.onRate = (rate) => this.timers.slew(rate);
    this.node = new PtpNode({
      clockIdentity,
      settings: { ...DEFAULT_NODE_SETTINGS, ...options.settings },
      clock: this.clock,
      timers: this.timers,
      random: () => random.uniform(),
      onEvent: (event) => this.emit(event),
      savedSkew: options.savedSkew,
      servo: options.servo,
      isClockSynchronised: options.isClockSynchronised,
      readKernel: options.readKernel,
    });
  }

  onEvent(listener: (event: NodeEvent) => void): void {
    this.listeners.push(listener);
  }

  /** Adds a port, whose name is its address. */
  plugInto(segment: Segment, address: Address, settings: Partial<PortSettings> = {}): void {
    const listener = this.node.addPort(
      address,
      { ...DEFAULT_PORT_SETTINGS, ...settings },
      {
        sendGeneral: (bytes, to) => segment.send(bytes, address, to, false),
        sendEvent: (bytes, to, onTimestamp) => {
          segment.send(bytes, address, to, true);
          onTimestamp(this.clock.nowNs());
        },
      },
    );
    segment.attach({
      address,
      linkUp: () => this.isRunning && listener.linkUp(),
      linkDown: () => this.isRunning && listener.linkDown(),
      deliver: (bytes, from, isEvent) => {
        if (!this.isRunning || this.timers.isAsleep) return;
        listener.receive(bytes, from, isEvent ? this.clock.nowNs() : undefined);
      },
    });
  }

  /** Another program steps the clock, and the daemon notices. */
  jump(seconds: number): void {
    this.clock.step(toNs(seconds));
    this.node.clockMoved(toNs(seconds));
  }

  /** The host sleeps, and wakes with its clock `wakeErrorSeconds` further off. To the daemon that is one long step. */
  suspend(seconds: number, wakeErrorSeconds = 0): void {
    this.timers.sleep(seconds);
    this.time.after(seconds, () => {
      this.clock.step(toNs(wakeErrorSeconds));
      this.node.clockMoved(toNs(seconds + wakeErrorSeconds));
    });
  }

  stop(): void {
    this.isRunning = false;
    this.node.stop();
  }

  private emit(event: NodeEvent): void {
    if (event.kind === 'state' && event.state === 'locked') this.lockSeconds ??= this.time.nowSeconds();
    for (const listener of this.listeners) listener(event);
  }
}
