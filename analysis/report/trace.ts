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

/** As `Trace`, but it keeps the lowest and the highest point of each part, so that thinning hides no peak. */
export class PeakTrace {
  private parts: [lowest: ChartPoint, highest: ChartPoint][] = [];
  private stride = 1;
  private count = 0;

  get points(): ChartPoint[] {
    return this.parts.flatMap((part) => [...new Set(part)].sort((a, b) => a[0] - b[0]));
  }

  add(x: number, y: number): void {
    const point = [x, y] as const;
    const last = this.parts.at(-1);
    if (last && this.count++ % this.stride !== 0) {
      if (y < last[0][1]) last[0] = point;
      if (y > last[1][1]) last[1] = point;
      return;
    }
    if (this.parts.length === MOST_POINTS / 2) this.halve();
    this.parts.push([point, point]);
    this.count = 1;
  }

  private halve(): void {
    this.parts = this.parts.flatMap((first, index) => {
      const second = this.parts[index + 1];
      if (index % 2 === 1 || !second) return [];
      return [[first[0][1] < second[0][1] ? first[0] : second[0], first[1][1] > second[1][1] ? first[1] : second[1]]];
    });
    this.stride *= 2;
  }
}
