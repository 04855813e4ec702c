import { readFileSync } from 'node:fs';
import type { DelayTrace } from '../link/delay-distribution.ts';

const [, ...lines] = readFileSync(new URL('transfers.csv', import.meta.url), 'utf8')
  .trim()
  .split('\n');
const columnSeconds = (column: number): number[] => lines.map((line) => Number(line.split(',')[column]) / 1e6);

/** Kernel timestamps through a Linux bridge shaped to 20 Mbit/s, while TCP transfers come and go each way. */
export const TRANSFERS_TRACE: DelayTrace = { down: columnSeconds(0), up: columnSeconds(1) };
