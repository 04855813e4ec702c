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
/** Neither a queue nor a leap second explains a time that is this far beyond a limit. */
const PLAIN_SECONDS = 2;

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
   * Judges a master by a timestamp of its own, without following it. So one that is plainly wrong never costs the lock
   * to another, and one that was refused is taken back once its time, or ours, has been put right.
   */
  overhear(key: string, master: ForeignMaster, departureNs: bigint): void {
    const { clock, timers } = this.node;
    const stepSeconds = toSeconds(departureNs - wireOffsetNs(master.timeProperties) - clock.nowNs());
    const refusal = this.refusals.get(key);
    const hasMoved = !refusal || Math.abs(stepSeconds - refusal.step.stepSeconds) > DELAY_ALLOWANCE_SECONDS;
    const reason = this.reasonAgainst(stepSeconds);
    const isPlain =
      Math.abs(stepSeconds) > PLAIN_SECONDS && this.reasonAgainst(stepSeconds - Math.sign(stepSeconds) * PLAIN_SECONDS);
    if (reason && isPlain) this.add(key, master, { stepSeconds, reason });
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
