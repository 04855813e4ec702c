/** A symmetric 2×2 covariance of offset and skew. */
export interface Covariance {
  readonly offset: number;
  readonly cross: number;
  readonly skew: number;
}

/** R for a measured offset, and for the skew derived from it and the offset of `intervalSeconds` before. */
export function observationCovariance(offsetVariance: number, intervalSeconds: number): Covariance {
  return {
    offset: offsetVariance,
    cross: offsetVariance / intervalSeconds,
    skew: (2 * offsetVariance) / intervalSeconds ** 2,
  };
}

/** The Kalman filter of Wu and Lü: the states are offset and skew, and both are observed. */
export class TwoStateFilter {
  offsetSeconds: number;
  skew: number;
  covariance: Covariance;

  constructor(offsetSeconds: number, skew: number, covariance: Covariance) {
    this.offsetSeconds = offsetSeconds;
    this.skew = skew;
    this.covariance = covariance;
  }

  predict(elapsedSeconds: number, processNoise: Covariance): void {
    const { offset, cross, skew } = this.covariance;
    this.offsetSeconds += this.skew * elapsedSeconds;
    this.covariance = {
      offset: offset + elapsedSeconds * (2 * cross + elapsedSeconds * skew) + processNoise.offset,
      cross: cross + elapsedSeconds * skew + processNoise.cross,
      skew: skew + processNoise.skew,
    };
  }

  /** With H = I the gain is K = P(P + R)⁻¹. The new covariance is KR, which avoids the cancellation in (I − K)P. */
  update(offsetSeconds: number, skew: number, noise: Covariance): void {
    const p = this.covariance;
    const s = { offset: p.offset + noise.offset, cross: p.cross + noise.cross, skew: p.skew + noise.skew };
    const determinant = s.offset * s.skew - s.cross ** 2;
    if (!(determinant > 0)) return;
    const k11 = (p.offset * s.skew - p.cross * s.cross) / determinant;
    const k12 = (p.cross * s.offset - p.offset * s.cross) / determinant;
    const k21 = (p.cross * s.skew - p.skew * s.cross) / determinant;
    const k22 = (p.skew * s.offset - p.cross * s.cross) / determinant;
    const offsetInnovation = offsetSeconds - this.offsetSeconds;
    const skewInnovation = skew - this.skew;
    this.offsetSeconds += k11 * offsetInnovation + k12 * skewInnovation;
    this.skew += k21 * offsetInnovation + k22 * skewInnovation;
    this.covariance = {
      offset: k11 * noise.offset + k12 * noise.cross,
      cross: k11 * noise.cross + k12 * noise.skew,
      skew: k21 * noise.cross + k22 * noise.skew,
    };
  }
}
