import { uniformFloat64 } from 'pure-rand/distribution/uniformFloat64';
import { xoroshiro128plus } from 'pure-rand/generator/xoroshiro128plus';
import type { JumpableRandomGenerator } from 'pure-rand/types/JumpableRandomGenerator';

/** A seeded stream of random numbers. */
export class Random {
  private readonly generator: JumpableRandomGenerator;

  private constructor(generator: JumpableRandomGenerator) {
    this.generator = generator;
  }

  static fromSeed(seed: number): Random {
    const generator = xoroshiro128plus(seed);
    // Neighbouring seeds start with nearly the same numbers.
    generator.jump();
    return new Random(generator);
  }

  /** An independent stream, so that what one part draws never changes what another gets. */
  fork(): Random {
    return Random.fromSeed(this.generator.next());
  }

  /** In [0, 1). */
  uniform(): number {
    return uniformFloat64(this.generator);
  }

  exponential(): number {
    return -Math.log(1 - this.uniform());
  }

  normal(): number {
    // The Box-Muller transform.
    return Math.sqrt(2 * this.exponential()) * Math.cos(2 * Math.PI * this.uniform());
  }

  chance(probability: number): boolean {
    return probability > 0 && this.uniform() < probability;
  }
}
