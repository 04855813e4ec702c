import type { Measurement } from '../../servo/servo.ts';
import { SimulatedClock } from '../../simulator/host/simulated-clock.ts';
import { directionModelOf, drawDelaySeconds } from '../../simulator/link/link-model.ts';
import { Random } from '../../simulator/random.ts';
import type { Scenario } from '../../simulator/scenario/scenario.ts';
import { SimulatedTime } from '../../simulator/simulated-time.ts';

/** One exchange a second, as a clock that nothing steers measures it, with each packet's true delay. */
export function measureLink({ link, oscillator }: Scenario, seconds: number, seed = 1) {
  const [time, random] = [new SimulatedTime(), Random.fromSeed(seed)];
  const clock = new SimulatedClock(time, { ...oscillator, skew: 80e-6 }, random.fork());
  const traceStart = random.uniform();
  const packets: (Measurement & { delaySeconds: number })[] = [];
  for (let atSeconds = 0; atSeconds < seconds; atSeconds += 0.5) {
    time.runUntil(atSeconds);
    const [direction, sign] = atSeconds % 1 === 0 ? (['down', 1] as const) : (['up', -1] as const);
    const delaySeconds = drawDelaySeconds(directionModelOf(link, direction), {
      direction,
      atSeconds,
      random,
      traceStart,
    });
    if (delaySeconds === undefined) continue;
    packets.push({ direction, atSeconds, transitSeconds: delaySeconds + sign * clock.errorSeconds(), delaySeconds });
  }
  return packets;
}
