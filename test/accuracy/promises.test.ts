import { expect, test } from 'vitest';
import { brokenPromises } from './promises/check.ts';
import { drawStory } from './promises/story.ts';

/** The first seeds whose stories take little time to run. `npm run bench -- promises` runs a thousand of any kind. */
const QUICK = Array.from({ length: 24 }, (_, index) => ({ seed: index + 1, story: drawStory(index + 1) })).filter(
  ({ story: { scenario } }) =>
    scenario.hops * (2 ** -scenario.logSyncInterval + 2 ** -scenario.logMinDelayReqInterval) <= 6,
);

test.each(QUICK)('story $seed keeps its bound, and ends as well as a fresh start', ({ seed, story }) => {
  expect(brokenPromises(story, seed), story.text).toEqual([]);
});

test('the check finds a broken bound, if a step of the master is not excused', () => {
  const story = drawStory(1);
  const step = { text: '', fromSeconds: 300, seconds: 0, start: ({ hosts }) => hosts[0].clock.step(50_000_000n) };
  const scenario = { ...story.scenario, hops: 1, logSyncInterval: 2, logMinDelayReqInterval: 2 };
  expect(brokenPromises({ ...story, scenario, disturbances: [step], calmSeconds: 300 }, 1)).toEqual([
    expect.stringMatching(/^outside its bound/),
  ]);
});
