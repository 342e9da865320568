import { averageOf } from '../../../../core/sums.ts';
import { simulationOf } from '../../../../harness/engines/simulator/simulated-faults.ts';
import { readWork } from '../../../../harness/engines/simulator/simulation.ts';
import { withModel } from '../../../../harness/studies/calibrate/model.ts';

const lognormal = (meanSeconds, sigma) => ({ kind: 'lognormal', meanSeconds, sigma });

export const TRUTH = {
  services: {
    read: { setup: lognormal(0.002, 0.7), bytesPerSecond: 200e6 },
    write: { setup: lognormal(0.005, 0.4), bytesPerSecond: 100e6 },
  },
  sharedConcurrency: 2,
  stalls: { everySeconds: 2, forSeconds: 0.03, together: true },
  networkDelaySeconds: 0.0005,
  clientBytesPerSecond: 400e6,
};

/** A runner whose "live" runs are simulations of a known model, which `truthAt` may change from run to run. */
export function virtualStore(truthAt = (_run, _scenario) => TRUTH) {
  const scenarios = [];
  async function measure(scenario, { onRequest, onTask }) {
    const truth = truthAt(scenarios.push(scenario) - 1, scenario);
    if (truth === null) return { kind: 'store', stable: false, caveats: [] };
    const latencies = { read: [], write: [], all: [] };
    const simulation = simulationOf(withModel(scenario, truth), {
      arrived() {},
      finished(request) {
        if (request.dueSeconds < scenario.run.warmupSeconds) return;
        onRequest({ request, endedSeconds: simulation.nowSeconds });
        for (const op of [request.op, 'all']) latencies[op].push(simulation.nowSeconds - request.dueSeconds);
      },
    });
    const reply = simulation.coordinator.reply.bind(simulation.coordinator);
    simulation.coordinator.reply = (task, ...rest) => {
      onTask(task, {
        serviceSeconds: task.servedSeconds,
        queueSeconds: simulation.nowSeconds - task.request.dueSeconds - task.servedSeconds,
      });
      reply(task, ...rest);
    };
    simulation.loadToSeconds = scenario.run.warmupSeconds + scenario.run.durationSeconds;
    simulation.run();
    const inside = (seconds) => ({ queue: 0, service: averageOf(seconds) - 2 * truth.networkDelaySeconds });
    const sent = Object.entries(latencies).filter(([, seconds]) => seconds.length > 0);
    return {
      kind: 'store',
      stable: true,
      summaries: { all: { mean: averageOf(latencies.all), failed: 0, timedOut: 0 } },
      detail: {
        breakdown: Object.fromEntries(sent.map(([op, seconds]) => [op, inside(seconds)])),
        price: { utilisation: averageOf(readWork(simulation).busySeconds) / simulation.nowSeconds },
      },
      caveats: [],
    };
  }
  return { scenarios, measure };
}
