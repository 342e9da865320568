import type { RandomStream } from '../random.ts';

/**
 * Chooses objects, uniformly or by Zipf's law, in constant memory. Zipf uses rejection-inversion (Hörmann and
 * Derflinger, 1996): invert the integral of x^-exponent, round, and reject the slivers that rounding adds.
 */
export class Popularity {
  private readonly objects: number;
  private readonly exponent: number;
  private readonly stream: RandomStream;
  private readonly lowestArea: number;
  private readonly highestArea: number;

  constructor(objects: number, exponent: number, stream: RandomStream) {
    this.objects = objects;
    this.exponent = exponent;
    this.stream = stream;
    this.lowestArea = this.areaTo(1.5) - 1;
    this.highestArea = this.areaTo(objects + 0.5);
  }

  /** Object 0 is the most popular. */
  objectOf(request: number): number {
    if (this.exponent === 0) return this.stream.below(this.objects, request, 0);
    for (let attempt = 0; ; attempt++) {
      const area = this.lowestArea + this.stream.uniform(request, attempt) * (this.highestArea - this.lowestArea);
      const rank = Math.min(this.objects, Math.max(1, Math.round(this.pointAt(area))));
      if (rank === 1 || area >= this.areaTo(rank + 0.5) - rank ** -this.exponent) return (rank - 1) | 0;
    }
  }

  private areaTo(x: number): number {
    const power = 1 - this.exponent;
    return power === 0 ? Math.log(x) : Math.expm1(power * Math.log(x)) / power;
  }

  private pointAt(area: number): number {
    const power = 1 - this.exponent;
    return Math.exp(power === 0 ? area : Math.log1p(Math.max(-1, power * area)) / power);
  }
}
