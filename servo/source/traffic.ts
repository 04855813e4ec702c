import { Pace } from '../pace.ts';
import type { Direction } from '../servo.ts';

/** How often measurements really come from one master, after losses. */
export class Traffic {
  readonly syncs = new Pace();
  readonly delays = new Pace();
  usesPeerDelay = false;

  add(direction: Direction, atSeconds: number): void {
    (direction === 'down' ? this.syncs : this.delays).add(atSeconds);
    if (direction !== 'down') this.usesPeerDelay = direction === 'roundTrip';
  }
}
