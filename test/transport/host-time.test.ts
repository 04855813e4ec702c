import { afterEach, expect, test, vi } from 'vitest';
import { estimateHostNowNs, hostNowNs } from '../../transport/timestamps/host-time.ts';
import { requires } from '../support/requirements.ts';

afterEach(() => vi.restoreAllMocks());

/** The best of several tries, since any one may be held up. */
function estimateErrorNs(stepNs = 0n) {
  return Math.min(...Array.from({ length: 20 }, () => Math.abs(Number(estimateHostNowNs() - stepNs - hostNowNs()))));
}

test('without the addon, host time is finer than the milliseconds of Date', (context) => {
  requires(context, 'addon');
  expect(estimateErrorNs()).toBeLessThan(200_000);
});

test('without the addon, host time follows a step of the wall clock', (context) => {
  requires(context, 'addon');
  estimateHostNowNs();
  const { now } = Date;
  vi.spyOn(Date, 'now').mockImplementation(() => now() - 5000);
  expect(estimateErrorNs(-5_000_000_000n)).toBeLessThan(2_000_000);
});
