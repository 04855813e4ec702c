import { clamp, NS_PER_SECOND, type SecondsPerSecond } from '../../servo/units.ts';

/** `struct timex`, in the kernel's own units: see adjtimex(2). */
export interface Timex {
  readonly modes: number;
  readonly offset: number;
  readonly freq: number;
  readonly maxerror: number;
  readonly esterror: number;
  readonly status: number;
  readonly constant: number;
  readonly precision: number;
  readonly tolerance: number;
  /** `time.tv_sec`: the step with ADJ_SETOFFSET, and the time in a result. */
  readonly timeSeconds: number;
  /** `time.tv_usec`: never negative; nanoseconds with ADJ_NANO or STA_NANO, else microseconds. */
  readonly timeFraction: number;
  readonly tick: number;
  readonly tai: number;
}

/** The addon's call. Absent fields are 0, so `{}` only reads. `state` is its return value, such as TIME_OK. */
export type Adjtimex = (request: Partial<Timex>) => Timex & { readonly state: number };

/** Bits of `modes` in adjtimex(2): the fields that a call writes. */
export const ADJ = {
  OFFSET: 0x0001,
  FREQUENCY: 0x0002,
  MAXERROR: 0x0004,
  ESTERROR: 0x0008,
  STATUS: 0x0010,
  TAI: 0x0080,
  SETOFFSET: 0x0100,
  NANO: 0x2000,
  TICK: 0x4000,
  OFFSET_SINGLESHOT: 0x8001,
} as const;

/** Bits of `status`. */
export const STA = { PLL: 0x0001, INS: 0x0010, DEL: 0x0020, UNSYNC: 0x0040 } as const;

/** The kernel's `maxerror` and `esterror` for a clock that nobody vouches for. */
export const UNKNOWN_ERROR_MICROSECONDS = 16_000_000;

/** The kernel refuses a `tick` that is further from nominal. */
export const MAX_FREQUENCY: SecondsPerSecond = 0.1;

const NOMINAL_TICK = 10_000;
const FREQ_UNITS_PER_UNIT = 65_536e6;
const MAX_FINE_FREQUENCY: SecondsPerSecond = 500e-6;

/** The kernel adds two corrections: `tick` in steps of 100 ppm, and the fine `freq`, which ends at 500 ppm. */
export interface Rate {
  readonly tick: number;
  readonly freq: number;
}

export function toRate(wanted: SecondsPerSecond): Rate {
  const frequency = clamp(wanted, -MAX_FREQUENCY, MAX_FREQUENCY);
  const coarse = Math.abs(frequency) > MAX_FINE_FREQUENCY ? Math.round(frequency * NOMINAL_TICK) : 0;
  return { tick: NOMINAL_TICK + coarse, freq: Math.round((frequency - coarse / NOMINAL_TICK) * FREQ_UNITS_PER_UNIT) };
}

export function toFrequency({ tick, freq }: Rate): SecondsPerSecond {
  return (tick - NOMINAL_TICK) / NOMINAL_TICK + freq / FREQ_UNITS_PER_UNIT;
}

/** The adjtimex request for a step. The kernel wants whole seconds rounded down, and a fraction that is not negative. */
export function stepRequest(deltaNs: bigint): Partial<Timex> {
  const fractionNs = ((deltaNs % NS_PER_SECOND) + NS_PER_SECOND) % NS_PER_SECOND;
  const timeSeconds = Number((deltaNs - fractionNs) / NS_PER_SECOND);
  return { modes: ADJ.SETOFFSET | ADJ.NANO, timeSeconds, timeFraction: Number(fractionNs) };
}
