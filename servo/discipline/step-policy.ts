import type { Clock } from '../host.ts';
import type { DisciplineSettings } from '../settings.ts';
import { toNs } from '../units.ts';
import type { StepRefusal } from './types.ts';

/** A smaller slew changes no date, so it is allowed whatever the date is. */
const HARMLESS_SLEW_SECONDS = 1;

export type Remedy = 'slew' | 'step' | StepRefusal;

/** How an offset is to be removed. A time that may not be stepped to may not be slewed to either. */
export function chooseRemedy(
  offsetSeconds: number,
  isFirstLock: boolean,
  settings: DisciplineSettings,
  clock: Clock,
): Remedy {
  const sizeSeconds = Math.abs(offsetSeconds);
  const exceeds = (limitSeconds: number): boolean => limitSeconds > 0 && sizeSeconds > limitSeconds;
  const wantsStep = exceeds(settings.step_threshold) || (isFirstLock && exceeds(settings.first_step_threshold));
  if ((wantsStep || exceeds(HARMLESS_SLEW_SECONDS)) && isTooEarly(offsetSeconds, clock)) return 'before-earliest-date';
  if (exceeds(settings.max_step)) return 'above-max-step';
  return wantsStep ? 'step' : 'slew';
}

function isTooEarly(offsetSeconds: number, clock: Clock): boolean {
  return clock.earliestDateNs !== undefined && clock.nowNs() - toNs(offsetSeconds) < clock.earliestDateNs;
}
