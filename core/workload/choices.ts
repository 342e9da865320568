import { RandomStream } from '../random.ts';
import type { Operation, Ranges, Scenario } from '../scenario.ts';
import { type Sized, Sizes, WHOLE } from '../sizes.ts';
import { Popularity } from './popularity.ts';

/** Draws what each request of one operation is for: a size by its share, an object of that size, and perhaps a range. */
export class Choices {
  private readonly sizes: Sizes;
  private readonly popularities: Popularity[];
  private readonly ranges: Ranges | undefined;
  private readonly objectBytes: number;
  private readonly objectSizeFactors: Float64Array | undefined;
  private readonly sizeDraws: RandomStream;
  private readonly rangeDraws: RandomStream;

  constructor(scenario: Scenario, op: Operation) {
    const { seed, arrivalSeed = seed, storage, reads } = scenario;
    const [sizes, objectDraws] = [new Sizes(scenario), new RandomStream(arrivalSeed, `${op}/object`)];
    const zipf = scenario[`${op}s`]?.zipf ?? 0;
    this.sizes = sizes;
    this.popularities = sizes.factors.map(
      (_, size) => new Popularity(sizes.firstObjects[size + 1] - sizes.firstObjects[size], zipf, objectDraws),
    );
    this.ranges = op === 'read' ? reads?.range : undefined;
    this.objectBytes = storage.objectBytes;
    this.objectSizeFactors = storage.objectSizeFactors;
    this.sizeDraws = new RandomStream(arrivalSeed, `${op}/size`);
    this.rangeDraws = new RandomStream(arrivalSeed, `${op}/range`);
  }

  /** Fills in the rest of a request from its index. */
  choose(request: Sized & { index: number; object: number }): void {
    const { sizes, popularities, ranges } = this;
    const { index } = request;
    const size = popularities.length === 1 ? 0 : sizes.indexAt(this.sizeDraws.uniform(index, 0));
    request.object = sizes.firstObjects[size] + popularities[size].objectOf(index);
    request.sizeFactor = this.objectSizeFactors?.[request.object] ?? sizes.factors[size];
    request.offsetBytes = WHOLE;
    if (ranges === undefined || this.rangeDraws.uniform(index, 0) >= ranges.share) return;
    const bytes = sizes.bytesOf(request.object);
    if (bytes <= ranges.bytes) return;
    request.sizeFactor = ranges.bytes / this.objectBytes;
    request.offsetBytes =
      ranges.bytes * Math.floor(this.rangeDraws.uniform(index, 1) * Math.floor(bytes / ranges.bytes));
  }
}
