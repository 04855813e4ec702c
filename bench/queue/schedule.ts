import { Random } from '../../simulator/random.ts';

/** When one transfer runs, from the start of the schedule. */
export interface Spell {
  readonly startSeconds: number;
  readonly endSeconds: number;
}

export interface Schedule {
  readonly down: readonly Spell[];
  readonly up: readonly Spell[];
  readonly durationSeconds: number;
}

/** Each direction is busy for a little over a quarter of the time, independently, so some transfers overlap. */
export function drawSchedule(durationSeconds: number, meanTransferSeconds: number, seed: number): Schedule {
  const random = Random.fromSeed(seed);
  const drawSeconds = (low: number, high: number): number =>
    meanTransferSeconds * (low + (high - low) * random.uniform());
  const drawSpells = (): Spell[] => {
    const spells: Spell[] = [];
    for (let startSeconds = drawSeconds(0, 2); startSeconds < durationSeconds; ) {
      const endSeconds = Math.min(startSeconds + drawSeconds(0.5, 1.5), durationSeconds);
      spells.push({ startSeconds, endSeconds });
      startSeconds = endSeconds + drawSeconds(1, 4);
    }
    return spells;
  };
  return { down: drawSpells(), up: drawSpells(), durationSeconds };
}

export function describeSchedule({ down, up }: Schedule): string {
  const list = (spells: readonly Spell[]): string =>
    spells.map(({ startSeconds, endSeconds }) => `${startSeconds.toFixed(0)}-${endSeconds.toFixed(0)}`).join(', ');
  return `Transfers down, in s: ${list(down)}\nTransfers up, in s:   ${list(up)}\n`;
}
