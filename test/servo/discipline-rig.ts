import { Discipline } from '../../servo/discipline/discipline.ts';
import type { DisciplineEvent } from '../../servo/discipline/types.ts';
import type { Direction } from '../../servo/servo.ts';
import { DEFAULT_DISCIPLINE_SETTINGS, type DisciplineSettings } from '../../servo/settings.ts';
import { toNs } from '../../servo/units.ts';
import { type ClockModel, SimulatedClock } from '../../simulator/host/simulated-clock.ts';
import { Random } from '../../simulator/random.ts';
import { SimulatedTime } from '../../simulator/simulated-time.ts';

interface RigOptions {
  settings?: Partial<DisciplineSettings>;
  clock?: ClockModel;
  syncsPerSecond?: number;
  peerDelay?: boolean;
  savedSkew?: number;
  seed?: number;
}

/** A discipline that hears a master directly, with no protocol between them, over a quiet LAN. */
export class Rig {
  readonly time = new SimulatedTime();
  readonly events: DisciplineEvent[] = [];
  readonly master: SimulatedClock;
  readonly clock: SimulatedClock;
  readonly discipline: Discipline;
  readonly settings: DisciplineSettings;
  isSilent = false;
  /** Added to the next packet of that direction only. */
  readonly fault = { down: 0, up: 0, roundTrip: 0 };
  private readonly random: Random;

  constructor({ settings, clock, syncsPerSecond = 1, peerDelay, savedSkew, seed = 1 }: RigOptions = {}) {
    this.random = Random.fromSeed(seed);
    this.master = new SimulatedClock(this.time, {}, this.random.fork());
    const model = { offsetSeconds: 0.25, skew: 20e-6, wander: 1e-9, ...clock };
    this.clock = new SimulatedClock(this.time, model, this.random.fork());
    this.settings = { ...DEFAULT_DISCIPLINE_SETTINGS, ...settings };
    this.discipline = new Discipline({
      settings: this.settings,
      clock: this.clock,
      timers: this.time,
      onEvent: (event) => this.events.push(event),
      savedSkew,
    });
    this.discipline.expectSyncEvery(1 / syncsPerSecond);
    this.repeat('down', 0.1 / syncsPerSecond, 1 / syncsPerSecond);
    this.repeat(peerDelay ? 'roundTrip' : 'up', 0.6 / syncsPerSecond, 1 / syncsPerSecond);
  }

  get errorSeconds() {
    return Math.abs(Number(this.clock.nowNs() - this.master.nowNs()) / 1e9);
  }

  get states() {
    return this.events.flatMap((event) => (event.kind === 'lock' ? [event.state] : []));
  }

  get stepCount() {
    return this.discipline.report().stepCount;
  }

  run(seconds: number) {
    this.time.runFor(seconds);
    return this;
  }

  private repeat(direction: Direction, firstSeconds: number, everySeconds: number) {
    this.time.after(firstSeconds, () => {
      if (!this.isSilent) this.measure(direction);
      this.repeat(direction, everySeconds, everySeconds);
    });
  }

  private measure(direction: Direction) {
    const delay = () => 30e-6 + 5e-6 * this.random.exponential();
    const localNs = this.clock.nowNs();
    const offsetNs = localNs - this.master.nowNs();
    const beyondDelayNs = { down: offsetNs, up: -offsetNs, roundTrip: toNs(delay()) }[direction];
    const transitNs = toNs(delay()) + beyondDelayNs + toNs(this.fault[direction]);
    this.fault[direction] = 0;
    this.discipline.observe({ direction, localNs, transitNs });
  }
}
