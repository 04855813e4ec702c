import type { ChartPoint } from './page.ts';

const MOST_POINTS = 1200;

/** Evenly thinned points of a series of any length, in constant memory. */
export class Trace {
  points: ChartPoint[] = [];
  private stride = 1;
  private count = 0;

  add(x: number, y: number): void {
    if (this.count++ % this.stride !== 0) return;
    if (this.points.push([x, y]) < MOST_POINTS) return;
    this.points = this.points.filter((_, index) => index % 2 === 0);
    this.stride *= 2;
  }
}
