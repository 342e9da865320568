import fc from 'fast-check';
import { expect, test } from 'vitest';
import { capacityOf } from '../../../../harness/engines/theory/capacity.ts';
import { MODELS } from '../../../../harness/engines/theory/models/table.ts';
import { predictScenario } from '../../../../harness/engines/theory/predict.ts';
import { bestPrediction } from '../../../../harness/result/formula-figures.ts';
import { exponential, scenarioOf } from '../../../support/scenario.ts';
import { scenarios } from './scenarios.ts';

// Few draws meet all that Ramanathan's models assume.
const copies = ['read', 'write'].map((priority) =>
  scenarioOf({
    storage: { n: 3, k: 1 },
    cluster: { priority, preempt: true },
    reads: { policy: 'random', ratePerSecond: 5 },
    writes: {},
  }),
);
const loop = scenarioOf({ storage: { n: 1, k: 1 }, reads: { arrivals: 'closed', clients: 4, ratePerSecond: 0 } });
const cases = [...fc.sample(scenarios, { seed: 1, numRuns: 8000 }), ...copies, loop].map((scenario) => ({
  scenario,
  ...predictScenario(scenario),
}));
const ROUNDING = 1 + 1e-9;

test('the sample reaches every model', () => {
  const reached = new Set(cases.flatMap(({ predicted }) => predicted.map(({ model }) => model)));
  expect([...reached].sort()).toEqual(MODELS.map(({ name }) => name).sort());
});

test('every model is predicted or withheld, and never for want of range', () => {
  for (const { predicted, withheld } of cases) {
    expect(new Set([...predicted, ...withheld].map(({ model }) => model)).size).toBe(MODELS.length);
    expect(withheld.filter(({ reason }) => /NaN|Infinity|undefined|floating/.test(reason))).toEqual([]);
  }
});

test('figures are finite and positive, and percentiles ascend', () => {
  for (const { model, op: __, kind: ___, range: ____, ...numbers } of cases.flatMap(({ predicted }) => predicted)) {
    expect(Object.values(numbers).every((value) => value > 0 && Number.isFinite(value))).toBe(true);
    const { p50, p90, p99, p999 } = numbers;
    // Only that model gives the percentiles of constant times.
    const isConstant = model === 'isolated-read' && p50 === p999;
    if (p50 && !isConstant) expect(p50 < p90 && p90 < p99 && p99 < p999).toBe(true);
  }
});

test('no lower bound or exact figure is above an upper bound or exact figure', () => {
  for (const { predicted } of cases) {
    for (const low of predicted.filter(({ kind }) => kind === 'lower' || kind === 'exact')) {
      for (const high of predicted.filter(({ kind, op }) => op === low.op && (kind === 'upper' || kind === 'exact'))) {
        expect(low.mean, `${low.model} against ${high.model}`).toBeLessThanOrEqual(high.mean * ROUNDING);
      }
    }
  }
});

test('every approximation has ranges, and they lie within the bounds on their operation', () => {
  const ranged = cases.flatMap(({ predicted }) =>
    predicted.filter(({ range }) => range).map((formula) => ({ ...formula, predicted })),
  );
  const approximations = cases.flatMap(({ predicted }) => predicted.filter(({ kind }) => kind === 'approximation'));
  const namesOf = (formulas) => new Set(formulas.map(({ model, op, kind }) => `${model} ${op} ${kind}`));
  expect(namesOf(ranged)).toEqual(namesOf(approximations));
  for (const { op, range, predicted } of ranged) {
    const meansOf = (side) =>
      predicted.filter((each) => each.op === op && [side, 'exact'].includes(each.kind)).map(({ mean }) => mean);
    const chain = [Math.max(0, ...meansOf('lower')), ...range.mean, Math.min(...meansOf('upper'))];
    for (let i = 1; i < chain.length; i++) expect(chain[i - 1]).toBeLessThanOrEqual(chain[i] * ROUNDING);
  }
});

test('an overloaded point has no figures', () => {
  const overloaded = cases.filter(({ scenario }) => capacityOf(scenario)?.load >= 1);
  expect(overloaded.length).toBeGreaterThan(100);
  expect(overloaded.flatMap(({ predicted }) => predicted)).toEqual([]);
});

test('with reads and writes, the best figure for all is a mix of both', () => {
  for (const { predicted } of cases.filter(({ scenario }) => scenario.reads && scenario.writes)) {
    const mixed = predicted.filter(({ op }) => op === 'all').map(({ mean }) => mean);
    expect([null, ...mixed]).toContain(bestPrediction(predicted, { op: 'all', statistic: 'mean' }));
  }
});

test.each([1, 2048, 4096])('bounds enclose the approximation at (4096, %i)', (k) => {
  const scenario = scenarioOf({ storage: { n: 4096, k }, reads: { ratePerSecond: 100, service: exponential(1) } });
  const { predicted } = predictScenario(scenario);
  const meanOf = (name) => predicted.find(({ model }) => model === name).mean;
  expect(meanOf('tandem-lower')).toBeLessThanOrEqual(meanOf('tandem-approximation') * ROUNDING);
  expect(meanOf('tandem-approximation')).toBeLessThanOrEqual(meanOf('split-merge-upper') * ROUNDING);
});
