import { median } from '../../median.ts';
import { DIRECTIONS, isSync, type Packet } from '../../packet.ts';
import type { Direction } from '../../servo.ts';
import type { SecondsPerSecond } from '../../units.ts';
import type { PathModel } from '../delay/path-model.ts';
import type { Filter } from '../filter/filter.ts';
import { roughLine } from '../start-up/rough-line.ts';

export interface JumpSize {
  /** At the moment of the filter's belief. */
  readonly shiftSeconds: number;
  readonly slope: SecondsPerSecond;
}

/** The likeliest of the shifts that put a direction's fastest packet on a component, or its median on the median. */
export function roughJumpSize(
  unchanged: Filter,
  packets: readonly Packet[],
  shown: Readonly<Record<Direction, number>>,
  hasRamp: boolean,
  { distributions }: PathModel,
): JumpSize {
  const witnesses = packets.filter(({ direction }) => shown[direction] !== 0);
  const lineDirection = witnesses.some(isSync) ? 'down' : 'up';
  const line = witnesses.filter(({ direction }) => direction === lineDirection);
  const miss = (packet: Packet): number => unchanged.residual(packet).missSeconds;
  const slope = hasRamp ? shown[lineDirection] * roughLine(line, miss).slope : 0;
  const levels = witnesses.map((packet) => ({
    direction: packet.direction,
    seconds: miss(packet) - shown[packet.direction] * slope * (packet.atSeconds - unchanged.belief.atSeconds),
  }));
  const shiftsSeconds = DIRECTIONS.flatMap((direction) => {
    const own = levels.filter((level) => level.direction === direction).map(({ seconds }) => seconds);
    if (own.length === 0) return [];
    const { components, medianSeconds } = distributions[direction].mixture;
    const gaps = [median(own) - medianSeconds, ...components.map(({ mean }) => Math.min(...own) - mean)];
    return gaps.map((seconds) => seconds / shown[direction]);
  });
  const variance = (distributions.down.mixture.jitterSeconds / 3) ** 2;
  const scores = shiftsSeconds.map((shiftSeconds) =>
    levels.reduce((sum, { direction, seconds }) => {
      const missSeconds = seconds - shown[direction] * shiftSeconds;
      return sum + Math.log(distributions[direction].likelihood({ missSeconds, variance }).density);
    }, 0),
  );
  return { shiftSeconds: shiftsSeconds[scores.indexOf(Math.max(...scores))] ?? 0, slope };
}
