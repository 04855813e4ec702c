/** A token bucket: `burst` at once, and `perSecond` from then on. */
export class RateLimit {
  private readonly burst: number;
  private readonly perSecond: number;
  private tokens: number;
  private filledAtSeconds = Number.NEGATIVE_INFINITY;

  constructor(burst: number, perSecond: number) {
    this.burst = burst;
    this.perSecond = perSecond;
    this.tokens = burst;
  }

  take(nowSeconds: number): boolean {
    this.tokens = Math.min(this.burst, this.tokens + (nowSeconds - this.filledAtSeconds) * this.perSecond);
    this.filledAtSeconds = nowSeconds;
    if (this.tokens < 1) return false;
    this.tokens -= 1;
    return true;
  }
}
