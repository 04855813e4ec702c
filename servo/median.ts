/** NaN for no values. */
export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? Number.NaN) + (sorted[Math.ceil(middle)] ?? Number.NaN)) / 2;
}

export class MovingMedian {
  value = Number.NaN;
  private readonly window: number[] = [];
  private readonly length: number;

  constructor(length: number) {
    this.length = length;
  }

  add(value: number): void {
    if (this.window.push(value) > this.length) this.window.shift();
    this.value = median(this.window);
  }
}
