import fc from 'fast-check';
import { expect, test } from 'vitest';
import { bestOf, compareCandidates, compareGrandmasters, recommend } from '../../protocol/selection/best-master.ts';
import { announceBody } from './messages.ts';

const SEEDED = { seed: 1588, numRuns: 1000 };
const US = 5n;
const grandmaster = (fields) => announceBody({ clockClass: 248, priority1: 128, ...fields }).grandmaster;
const port = (clockIdentity, portNumber = 1) => ({ clockIdentity, portNumber });
const few = fc.nat(2);

/** Few values for each field, so that ties are common. One identity always has one quality. */
const candidates = fc
  .array(fc.record({ priority1: few, clockClass: fc.constantFrom(6, 248), priority2: few }), {
    minLength: 3,
    maxLength: 3,
  })
  .chain((qualities) =>
    fc.array(
      fc
        .record({ which: few, stepsRemoved: few, sender: fc.bigInt(1n, 9n) })
        .map(({ which, stepsRemoved, sender }) => ({
          grandmaster: grandmaster({ ...qualities[which], identity: BigInt(10 + which) }),
          stepsRemoved,
          sender: port(sender),
        })),
      { minLength: 3, maxLength: 6 },
    ),
  )
  .map((offers) => offers.map((offer, index) => ({ ...offer, receiver: port(US, index + 1) })));

test('each attribute outranks all that follow it', () => {
  const order = ['priority1', 'clockClass', 'clockAccuracy', 'offsetScaledLogVariance', 'priority2', 'identity'];
  for (const [index, name] of order.entries()) {
    const values = (own, later) =>
      Object.fromEntries(order.map((other, at) => [other, at < index ? 5 : at === index ? own : later]));
    const [better, worse] = [values(1, 9), values(2, 0)].map((v) => ({ ...v, identity: BigInt(v.identity) }));
    expect(compareGrandmasters(better, worse), name).toBeLessThan(0);
  }
});

test('candidates have a strict order, so the winner does not depend on who is heard first', () => {
  fc.assert(
    fc.property(candidates, (offers) => {
      const sorted = offers.toSorted(compareCandidates);
      for (const [index, a] of sorted.entries()) {
        for (const b of sorted.slice(index + 1)) {
          expect([Math.sign(compareCandidates(a, b)), Math.sign(compareCandidates(b, a))]).toEqual([-1, 1]);
        }
      }
      expect(bestOf(offers.toReversed())).toBe(sorted[0]);
    }),
    SEEDED,
  );
});

test('a node follows on exactly one port if a better clock is heard, unless it is a primary reference', () => {
  fc.assert(
    fc.property(candidates, few, fc.constantFrom(6, 248), (offers, priority1, clockClass) => {
      const own = grandmaster({ identity: US, priority1, clockClass });
      const best = bestOf(offers);
      const following = offers.filter((offer) => recommend(own, best, offer) === 'slave');
      const outranked = compareGrandmasters(best.grandmaster, own) < 0;
      expect(following).toEqual(outranked && clockClass > 127 ? [best] : []);
    }),
    SEEDED,
  );
});

test.each([
  ['nearer', 1, 9n, 'passive'],
  ['as near, with a lower identity', 2, 4n, 'passive'],
  ['as near, with a higher identity', 2, 6n, 'master'],
  ['further', 3, 1n, 'master'],
])('facing a rival that is %s, a port yields or serves', (_, stepsRemoved, sender, expected) => {
  const shared = grandmaster({ priority1: 1 });
  const best = { grandmaster: shared, stepsRemoved: 1, sender: port(2n), receiver: port(US, 1) };
  const rival = { grandmaster: shared, stepsRemoved, sender: port(sender), receiver: port(US, 2) };
  expect(recommend(grandmaster({ identity: US }), best, rival)).toBe(expected);
});
