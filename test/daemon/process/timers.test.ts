import { expect, onTestFinished, test, vi } from 'vitest';
import { everySecond } from '../../../daemon/process/timers.ts';

test('the tasks of each second share one timer, which goes with the last of them', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const runs = [];
  const first = everySecond(() => runs.push('first'));
  vi.advanceTimersByTime(400);
  const second = everySecond(() => runs.push('second'));
  expect(vi.getTimerCount()).toBe(1);

  vi.advanceTimersByTime(600);
  first.cancel();
  vi.advanceTimersByTime(1000);
  expect(runs).toEqual(['first', 'second', 'second']);
  second.cancel();
  expect(vi.getTimerCount()).toBe(0);
});
