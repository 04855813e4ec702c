import { describe, expect, test } from 'vitest';
import { toNs } from '../../servo/units.ts';
import { SHIPPED_SCENARIOS } from '../../simulator/scenario/shipped.ts';
import { Trace } from './trace.ts';

const FAST = { ...SHIPPED_SCENARIOS.lan, logSyncInterval: -2, logMinDelayReqInterval: -2 };
const JUMPS = {
  'a suspend': ({ hosts }) => hosts[1].suspend(2, 0.3),
  "a grandmaster's jump ahead": ({ hosts }) => hosts[0].clock.step(toNs(0.3)),
  "a grandmaster's jump back": ({ hosts }) => hosts[0].clock.step(toNs(-0.3)),
};

/** The true error after each step that follows the first lock. `schedule` is called at that lock. */
function errorsAfterSteps(seed, schedule) {
  const errorsSeconds = [];
  const script = (network) => {
    const [grandmaster, client] = network.hosts;
    let hasLocked = false;
    client.onEvent((event) => {
      if (event.kind === 'step' && hasLocked) {
        errorsSeconds.push(Math.abs(client.clock.errorSeconds() - grandmaster.clock.errorSeconds()));
      } else if (event.kind === 'state' && event.state === 'locked' && !hasLocked) {
        hasLocked = true;
        schedule(network);
      }
    });
  };
  const trace = new Trace({ ...FAST, durationSeconds: 90 }, { seed, script, settings: { step_threshold: 0.05 } });
  expect(trace.states(70)).toEqual(['locked']);
  return errorsSeconds;
}

describe.each(Object.entries(JUMPS))('%s is put right in one step', (_, jump) => {
  test('when Delay_Req have been queuing, and then go unanswered for a while', () => {
    for (let seed = 1; seed <= 4; seed++) {
      const errorsSeconds = errorsAfterSteps(seed, (network) => {
        const { up } = network.segments[0];
        network.time.after(28, () => Object.assign(up, { queueChance: 1, queueMean: 100e-6 }));
        network.time.after(30, () => Object.assign(up, { queueChance: 0, loss: 1 }));
        network.time.after(30, () => jump(network));
        network.time.after(40, () => Object.assign(up, { loss: 0 }));
      });
      expect(errorsSeconds).toHaveLength(1);
      expect(errorsSeconds[0]).toBeLessThan(100e-6);
    }
  });

  test.each([0.1, 0.6, 1.1, 1.6, 2.1, 2.6])('%d s after the first lock', (seconds) => {
    const errorsSeconds = errorsAfterSteps(1, (network) => network.time.after(seconds, () => jump(network)));
    expect(errorsSeconds).toHaveLength(1);
    expect(errorsSeconds[0]).toBeLessThan(100e-6);
  });
});
