// How several load generators divide one run's arrivals. Each goes through them all, and sends only its own.
import { RandomStream } from '../random.ts';
import type { Scenario } from '../scenario.ts';
import { generatorsOf } from '../scenario-facts.ts';
import { type Arrival, Arrivals, arrivalsOf } from './arrivals.ts';
import { runWindowOf } from './run-window.ts';

/**
 * Gives the generator that sends a request, from 0. With writes, an object belongs to one generator, which so knows
 * its versions. Otherwise each read is dealt at random. Either way the shares of a Poisson stream are independent
 * Poisson streams, whose sum stays Poisson if a clock is off. Shares that were dealt in turn would be too regular.
 */
export function dealerOf(scenario: Scenario): (arrival: Pick<Arrival, 'index' | 'object'>) => number {
  const generators = generatorsOf(scenario);
  if (scenario.writes !== null) return ({ object }) => object % generators;
  const stream = new RandomStream(scenario.seed, 'read/generator');
  return ({ index }) => stream.below(generators, index, 0);
}

/** One generator's part of arrivals that do not wait for each other. */
export class ShareOfArrivals extends Arrivals {
  private readonly all: Arrivals;
  private readonly generatorOf: ReturnType<typeof dealerOf>;
  private readonly untilSeconds: number;
  private readonly generator: number;

  constructor(scenario: Scenario, generator: number) {
    super();
    this.all = arrivalsOf(scenario);
    this.generatorOf = dealerOf(scenario);
    this.untilSeconds = runWindowOf(scenario).loadToSeconds;
    this.generator = generator;
    this.advance();
  }

  advance(): void {
    const { all, untilSeconds } = this;
    while (all.dueSeconds < untilSeconds && this.generatorOf(all) !== this.generator) all.advance();
    this.dueSeconds = all.dueSeconds < untilSeconds ? all.dueSeconds : Number.POSITIVE_INFINITY;
    this.op = all.op;
    this.index = all.index;
    this.object = all.object;
    this.sizeFactor = all.sizeFactor;
    this.offsetBytes = all.offsetBytes;
    all.advance();
  }
}
