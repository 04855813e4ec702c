import { expect, test } from 'vitest';
import { kptpd } from '../support/cli.ts';

test.each(['-', '--'])('completion of %s gives a short flag one dash', (typed) => {
  const offers = kptpd('--get-yargs-completions', 'kptpd', 'run', typed).stdout.split('\n');
  expect(offers).toEqual(expect.arrayContaining(['-2', '-4', '-6', '-i', '--clock']));
  expect(offers.filter((offer) => /^--.$/.test(offer))).toEqual([]);
});
