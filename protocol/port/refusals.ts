import { chooseRemedy } from '../../servo/discipline/step-policy.ts';
import { toSeconds } from '../../servo/units.ts';
import type { ForeignMaster } from '../selection/foreign-master.ts';
import type { RefusedStep } from '../snapshot.ts';
import { wireOffsetNs } from '../time/time-properties.ts';
import type { ClockIdentity } from '../wire/identity.ts';
import type { NodeContext } from './context.ts';

/** A master that sends us no time while it is passed over, as a unicast one does, is tried again after this long. */
const RETRY_SECONDS = 600;
/** One timestamp shows an offset only to within the path's delay. */
const DELAY_ALLOWANCE_SECONDS = 0.1;

interface Refusal {
  readonly step: RefusedStep;
  readonly grandmaster: ClockIdentity;
  confirmedAtSeconds: number;
}

/** The masters of one port whose time the clock has refused, by the key under which the port knows them. */
export class Refusals {
  private readonly refusals = new Map<string, Refusal>();
  private readonly node: NodeContext;

  constructor(node: NodeContext) {
    this.node = node;
  }

  get isEmpty(): boolean {
    return this.refusals.size === 0;
  }

  add(key: string, { grandmaster }: ForeignMaster, step: RefusedStep): void {
    this.refusals.set(key, {
      step,
      grandmaster: grandmaster.identity,
      confirmedAtSeconds: this.node.timers.nowSeconds(),
    });
  }

  of(key: string, { grandmaster }: ForeignMaster): RefusedStep | undefined {
    const refusal = this.refusals.get(key);
    if (refusal?.grandmaster !== grandmaster.identity) return undefined;
    return this.node.timers.nowSeconds() - refusal.confirmedAtSeconds < RETRY_SECONDS ? refusal.step : undefined;
  }

  /** Takes a master back once its time, or ours, has been put right. To find that out costs our clients nothing. */
  overhear(key: string, master: ForeignMaster, departureNs: bigint): void {
    const refusal = this.refusals.get(key);
    if (refusal === undefined) return;
    const { clock, timers, settings } = this.node;
    const offsetSeconds = toSeconds(clock.nowNs() - departureNs + wireOffsetNs(master.timeProperties));
    const hasMoved = Math.abs(offsetSeconds + refusal.step.stepSeconds) > DELAY_ALLOWANCE_SECONDS;
    const remedy = chooseRemedy(offsetSeconds, true, settings(), clock);
    if (hasMoved && (remedy === 'step' || remedy === 'slew')) this.delete(key);
    else refusal.confirmedAtSeconds = timers.nowSeconds();
  }

  delete(key: string): void {
    this.refusals.delete(key);
  }

  clear(): void {
    this.refusals.clear();
  }
}
