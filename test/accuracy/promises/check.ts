import { CorrectionHistory } from '../../../servo/correction-history.ts';
import { KalmanEstimator } from '../../../servo/kalman/kalman-estimator.ts';
import { Source } from '../../../servo/source/source.ts';
import type { SimulatedHost } from '../../../simulator/host/simulated-host.ts';
import type { Network } from '../../../simulator/network.ts';
import { type RunOptions, runScenario } from '../../../simulator/run-scenario.ts';
import type { Story } from './story.ts';

const RECOVERY_SECONDS = 1200;
const SCORED_SECONDS = 400;
/** For each hop, after the master's time has moved. */
const GRACE_EXCHANGES = 6;
/** A boundary clock passes a wider bound on with its next Announce. */
const ANNOUNCE_SECONDS = 2;

/** The last hop's error against its own master, beside that of an estimator that starts on the same packets when the calm does. */
class Comparison {
  private count = 0;
  private ownSquares = 0;
  private freshSquares = 0;
  private freshVariances = 0;

  constructor({ hosts, time }: Network, calmSeconds: number) {
    const [master, client] = hosts.slice(-2) as [SimulatedHost, SimulatedHost];
    const history = new CorrectionHistory(0);
    const fresh = new Source({ history, estimator: new KalmanEstimator(), driftAllowance: () => 5e-6 });
    const score = (atSeconds: number): void => {
      const errorSeconds = client.clock.errorSeconds() - master.clock.errorSeconds();
      const estimate = fresh.estimate(atSeconds);
      this.count++;
      this.ownSquares += errorSeconds ** 2;
      this.freshSquares += ((estimate?.offsetSeconds ?? Number.NaN) - errorSeconds) ** 2;
      this.freshVariances += (estimate?.hopUncertaintySeconds ?? Number.NaN) ** 2;
    };
    client.onEvent((event) => {
      if (event.kind === 'frequency') history.setFrequency(event.atSeconds, event.frequency);
      if (event.kind === 'step') fresh.clockStepped(event.stepNs);
      if (event.kind !== 'sample' || time.nowSeconds() < calmSeconds + 1) return;
      if (event.sample.direction === 'down' && time.nowSeconds() > calmSeconds + RECOVERY_SECONDS)
        score(event.atSeconds);
      const estimate = master.node.estimate();
      fresh.setUpstream(estimate, true);
      fresh.observe(event.sample, event.atSeconds);
    });
  }

  /** A fresh start can be closer than it has any right to be, so it counts as no better than its own uncertainty. */
  get ratio(): number {
    return this.count === 0
      ? Number.NaN
      : Math.sqrt(this.ownSquares / Math.max(this.freshSquares, this.freshVariances));
  }
}

/** Returns the promises that were broken, in words. */
export function brokenPromises(
  { scenario, disturbances, calmSeconds }: Story,
  seed: number,
  watch?: RunOptions['script'],
): string[] {
  const exchangeSeconds = 2 ** Math.max(scenario.logSyncInterval, scenario.logMinDelayReqInterval);
  const graceSeconds = scenario.hops * (GRACE_EXCHANGES * exchangeSeconds + ANNOUNCE_SECONDS);
  const isExcused = (atSeconds: number): boolean =>
    disturbances.some(
      (one) =>
        one.movesMaster && atSeconds >= one.fromSeconds && atSeconds <= one.fromSeconds + one.seconds + graceSeconds,
    );
  const breaches: number[] = [];
  let comparison: Comparison | undefined;
  let lastState = 'unlocked';
  runScenario(
    { ...scenario, durationSeconds: calmSeconds + RECOVERY_SECONDS + SCORED_SECONDS },
    {
      seed,
      script: (network) => {
        for (const one of disturbances) network.time.at(one.fromSeconds, () => one.start(network));
        comparison = new Comparison(network, calmSeconds);
        watch?.(network);
      },
      onSample: ({ atSeconds, errorSeconds, estimate, state }) => {
        lastState = state;
        const isVouched = state === 'locked' || state === 'holdover';
        if (isVouched && !(Math.abs(errorSeconds) <= (estimate?.errorBoundSeconds ?? 0)) && !isExcused(atSeconds))
          breaches.push(atSeconds);
      },
    },
  );
  const ratio = comparison?.ratio ?? Number.NaN;
  return [
    ...(breaches.length > 0 ? [`outside its bound for ${breaches.length} s, from ${breaches[0]} s`] : []),
    ...(ratio <= 2 ? [] : [`${ratio.toPrecision(2)} times as far off as a fresh start`]),
    ...(lastState === 'locked' ? [] : [`ends ${lastState}`]),
  ];
}
