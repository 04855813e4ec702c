import { toSeconds } from '../../servo/units.ts';
import type { Log } from '../log/log.ts';
import type { Interference } from './daemon-clock.ts';

export interface DisturbanceListener {
  readonly log: Log;
  /** Something else moved the clock by this much. Never called from within a method of `Clock`. */
  readonly onMoved: (deltaNs: bigint) => void;
}

const REPEAT_WARNING_SECONDS = 600;

/** Reports other programs' changes of the host's clock, to the log and to the node. */
export class Disturbances {
  private readonly listener: DisturbanceListener;
  private last: { kind: Interference['kind']; atSeconds: number } | undefined;
  private steeringWarnedAtSeconds = -Infinity;

  constructor(listener: DisturbanceListener) {
    this.listener = listener;
  }

  get interference(): Interference | undefined {
    return this.last && { kind: this.last.kind, ageSeconds: nowSeconds() - this.last.atSeconds };
  }

  moved(deltaNs: bigint): void {
    this.listener.onMoved(deltaNs);
  }

  /** Another program stepped a clock that we steer, which is interference. */
  stepped(deltaNs: bigint): void {
    this.last = { kind: 'stepped', atSeconds: nowSeconds() };
    this.listener.log.warning(`another program stepped the system clock by ${formatStep(deltaNs)}`);
    this.moved(deltaNs);
  }

  /** Another program stepped a clock that we do not steer, which is normal. */
  steppedByHostDaemon(deltaNs: bigint): void {
    this.listener.log.info(`the system clock was stepped by ${formatStep(deltaNs)}`);
    this.moved(deltaNs);
  }

  steered(advice: string): void {
    const atSeconds = nowSeconds();
    this.last = { kind: 'steered', atSeconds };
    if (atSeconds - this.steeringWarnedAtSeconds < REPEAT_WARNING_SECONDS) return;
    this.steeringWarnedAtSeconds = atSeconds;
    this.listener.log.warning(`another program is steering the system clock: ${advice}`);
  }

  /** The node's timers stood still, so it sees a suspend as a step. It trusts the clock again only after new Syncs. */
  resumed(sleptNs: bigint): void {
    this.listener.log.warning(`the host was suspended for ${toSeconds(sleptNs).toFixed(1)} s`);
    this.moved(sleptNs);
  }
}

function nowSeconds(): number {
  return performance.now() / 1000;
}

function formatStep(deltaNs: bigint): string {
  return `${deltaNs > 0n ? '+' : ''}${toSeconds(deltaNs).toFixed(6)} s`;
}
