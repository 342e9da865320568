import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { meanOf, timeExceededWith } from '../../core/laws/laws.ts';
import { taskMeanSeconds } from '../../core/workload/service-times.ts';
import { simulateScenario } from '../../harness/engines/simulator/simulate-scenario.ts';
import { capacityOf } from '../../harness/engines/theory/capacity.ts';
import { checkLive, checkSimulationLimits } from '../../harness/input/experiment/live-check.ts';
import { loadExperiment } from '../../harness/input/experiment/load.ts';
import { findTemplate, listTemplates } from '../../harness/input/experiment/templates.ts';
import { predictExperiment } from '../../harness/studies/sweep/assemble.ts';

const PAPERS = ['joshi', 'parag', 'li', 'ramanathan', 'jinan'];
const load = (name, set = []) => loadExperiment(findTemplate(name).path, { set });

/** Isolated reads have no capacity, so their load is the share of time that a node is busy. */
const loadOf = (scenario) => capacityOf(scenario)?.load ?? simulateScenario(scenario).detail.price.utilisation;

const shortestTaskSeconds = ({ reads, writes, storage }) =>
  Math.min(...[reads, writes].filter(Boolean).map(({ service }) => meanOf(service.distribution) / storage.k));

test.each(listTemplates())('$name has a description, loads and predicts', async ({ name, path, description }) => {
  expect(readFileSync(path, 'utf8')).toMatch(/^# /);
  expect(description).toMatch(/^[A-Z].{20,118}[.?]$/);
  const experiment = await load(name);
  checkSimulationLimits(experiment);
  const { points } = predictExperiment(experiment);
  expect(points.some(({ stable }) => stable)).toBe(true);
});

test.each(PAPERS)('%s-live runs in about a minute at a load of 0.5 to 0.7, and has formulas', async (paper) => {
  const experiment = await load(`${paper}-live`, ['run.requests=2000']);
  checkLive(experiment);
  let seconds = 0;
  for (const { scenario } of experiment.points) {
    expect(Math.abs(loadOf(scenario) - 0.6)).toBeLessThanOrEqual(0.1);
    expect(shortestTaskSeconds(scenario)).toBeGreaterThanOrEqual(0.04);
    seconds += scenario.run.warmupSeconds + scenario.run.durationSeconds;
  }
  expect(seconds).toBeLessThanOrEqual(60);
  for (const { predicted } of predictExperiment(experiment).points) expect(predicted).not.toEqual([]);
});

test.each(['starter', 'disk', 'faults', 'hdd', 'store'])('%s can run live', async (name) => {
  const experiment = await load(name);
  expect(() => checkLive(experiment)).not.toThrow();
});

test('the SSD has the rate and the latencies of its data sheet', async () => {
  const oneDrive = ['sweep=null', 'storage.n=1', 'storage.k=1', 'storage.objectSize=4KiB', 'reads.policy=random'];
  const [{ scenario }] = (await load('ssd', [...oneDrive, 'reads.rate=100/s'])).points;
  const { setupLaw } = scenario.reads.service;
  const taskSeconds = taskMeanSeconds(scenario.reads.service, scenario.storage);
  expect(taskSeconds).toBeCloseTo(110e-6, 6);
  expect(taskSeconds - meanOf(setupLaw) + timeExceededWith(setupLaw, 0.001)).toBeCloseTo(300e-6, 5);
  expect(Math.floor(scenario.cluster.concurrency / taskSeconds / 1000)).toBe(72);
});

test.each(['demo-coding', 'demo-copies'])(
  '%s has one optimum inside its range, by formula and simulation',
  async (name) => {
    const experiment = await load(name, ['run.requests=50000']);
    checkLive(experiment);
    const scenarios = experiment.points.map(({ scenario }) => scenario);
    for (const scenario of scenarios) {
      expect(loadOf(scenario)).toBeLessThanOrEqual(0.8);
      expect(shortestTaskSeconds(scenario)).toBeGreaterThanOrEqual(0.02);
    }
    const summaries = scenarios.map((scenario) => simulateScenario(scenario).summaries.all);
    const best = summaries.reduce((a, b) => (b.mean < a.mean ? b : a));
    const index = summaries.indexOf(best);
    expect(index).toBeGreaterThan(0);
    expect(index).toBeLessThan(summaries.length - 1);
    for (const other of summaries.toSpliced(index, 1)) expect(other.ci95[0]).toBeGreaterThan(best.ci95[1]);
    expect(predictExperiment(experiment).optimum.predicted).toEqual({
      set: experiment.points[index].set,
      tiedWith: [],
    });
  },
);
