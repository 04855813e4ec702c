import { chooseRemedy } from '../../servo/discipline/step-policy.ts';
import { toSeconds } from '../../servo/units.ts';
import type { ForeignMaster } from '../selection/foreign-master.ts';
import type { RefusedStep } from '../snapshot.ts';
import { wireOffsetNs } from '../time/time-properties.ts';
import type { ClockIdentity } from '../wire/identity.ts';
import type { NodeContext } from './context.ts';

/**
 * A refusal expires after this long without a timestamp to confirm it. A unicast master sends none unless it is
 * selected.
 */
const RETRY_SECONDS = 600;
/** One timestamp shows an offset only to within the path's delay. */
const DELAY_ALLOWANCE_SECONDS = 0.1;
/**
 * One timestamp refuses a master only if it is this far beyond a limit, which neither a queue nor a leap second
 * explains.
 */
const MARGIN_SECONDS = 2;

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

  /**
   * Checks a master's time by one of its timestamps, without following it. So a master that is clearly wrong never
   * interrupts the lock to another, and a refused one is accepted again once its time, or ours, is corrected.
   */
  checkTimeOf(key: string, master: ForeignMaster, departureNs: bigint): void {
    const { clock, timers } = this.node;
    const stepSeconds = toSeconds(departureNs - wireOffsetNs(master.timeProperties) - clock.nowNs());
    const refusal = this.refusals.get(key);
    const hasMoved = !refusal || Math.abs(stepSeconds - refusal.step.stepSeconds) > DELAY_ALLOWANCE_SECONDS;
    const reason = this.reasonAgainst(stepSeconds);
    const isBeyondMargin =
      Math.abs(stepSeconds) > MARGIN_SECONDS &&
      this.reasonAgainst(stepSeconds - Math.sign(stepSeconds) * MARGIN_SECONDS);
    if (reason && isBeyondMargin) this.add(key, master, { stepSeconds, reason });
    else if (hasMoved && !reason) this.delete(key);
    else if (refusal) refusal.confirmedAtSeconds = timers.nowSeconds();
  }

  delete(key: string): void {
    this.refusals.delete(key);
  }

  clear(): void {
    this.refusals.clear();
  }

  private reasonAgainst(stepSeconds: number): RefusedStep['reason'] | undefined {
    const { clock, settings } = this.node;
    const remedy = settings().free_running ? 'slew' : chooseRemedy(-stepSeconds, true, settings(), clock);
    return remedy === 'step' || remedy === 'slew' ? undefined : remedy;
  }
}
