/** What each clockAccuracy promises (IEEE 1588-2019 7.6.2.6), from `FIRST_CODE` on. */
const LIMITS_SECONDS = [
  25e-9, 100e-9, 250e-9, 1e-6, 2.5e-6, 10e-6, 25e-6, 100e-6, 250e-6, 1e-3, 2.5e-3, 10e-3, 25e-3, 0.1, 0.25, 1, 10,
];
const FIRST_CODE = 0x20;

export function accuracyCodeOf(errorSeconds: number): number {
  return FIRST_CODE + LIMITS_SECONDS.filter((limitSeconds) => limitSeconds < errorSeconds).length;
}

/** 0 for a code that is better than any of these, or that promises nothing. */
export function accuracySecondsOf(code: number): number {
  return LIMITS_SECONDS[code - FIRST_CODE] ?? 0;
}
