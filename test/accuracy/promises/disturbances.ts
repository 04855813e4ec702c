import type { Delay, LinkDirection } from '../../../simulator/link/delay-distribution.ts';
import type { Segment } from '../../../simulator/link/segment.ts';
import type { Network } from '../../../simulator/network.ts';

const BEACON_SECONDS = 0.2048;

/** Adds a delay, which may depend on its age, beside whatever else the link has. */
export function addDelay(
  { segments, time }: Network,
  link: number,
  ways: readonly LinkDirection[],
  seconds: number,
  delayAt: (ageSeconds: number) => Delay,
): void {
  const fromSeconds = time.nowSeconds();
  const part: Delay[] = [];
  for (const way of ways) {
    const model = (segments[link] as Segment)[way];
    model.extra = [model.extra, part];
  }
  const update = (): void => {
    const ageSeconds = time.nowSeconds() - fromSeconds;
    part[0] = ageSeconds < seconds ? delayAt(ageSeconds) : 0;
    if (ageSeconds < seconds && Number.isFinite(seconds)) time.after(1, update);
  };
  update();
}

/** An access point keeps what goes down until its next beacon. */
export function holdSyncs({ segments, time }: Network, link: number, seconds: number): void {
  const segment = segments[link] as Segment;
  segment.intercept = (flight) => {
    const waitSeconds = flight.from.endsWith(`host${link}`) ? BEACON_SECONDS - (time.nowSeconds() % BEACON_SECONDS) : 0;
    return [{ ...flight, delaySeconds: flight.delaySeconds + waitSeconds }];
  };
  time.after(seconds, () => {
    segment.intercept = undefined;
  });
}

export function slewMaster({ hosts, time }: Network, rate: number, seconds: number): void {
  hosts[0]?.clock.changeSkew(rate);
  time.after(seconds, () => hosts[0]?.clock.changeSkew(-rate));
}
