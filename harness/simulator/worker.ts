import type { MessagePort } from 'node:worker_threads';
import type { Scenario } from '../../core/scenario.ts';
import { type Simulated, simulateScenario } from './simulate-scenario.ts';

export default function simulateInThread({
  scenario,
  progress,
}: {
  scenario: Scenario;
  progress: MessagePort;
}): Simulated {
  try {
    return simulateScenario(scenario, (fraction) => progress.postMessage(fraction));
  } finally {
    progress.close();
  }
}
