// A fixed number of clients go round: through a queue, over the distance, and at once to their next request.

import { logFactorial } from '../../../../core/laws/binomial.ts';
import type { Operation, Scenario } from '../../../../core/scenario.ts';
import { sumOf, tabulate } from '../../../../core/sums.ts';
import { cancelsLate, DELAY_OBSTACLE } from '../network-delay.ts';
import { assume, type FormulaOutput, meanAs } from './assumptions.ts';
import { assumeQueues, averageOver, type Queue } from './queues.ts';

/** Queues times clients times servers. More would hold up every command. */
const MAX_TERMS = 2_000_000;

function logOfSum(a: number, b: number): number {
  const most = Math.max(a, b);
  return most === Number.NEGATIVE_INFINITY ? most : most + Math.log1p(Math.exp(-Math.abs(a - b)));
}

/** The logarithm of seconds^count / count!. */
function logOfPower(seconds: number, count: number): number {
  return count && count * Math.log(seconds) - logFactorial(count);
}

/**
 * Gordon and Newell's product form, by Buzen's convolution. With G(j) the normalising constant for j clients, requests end
 * at the rate G(N − 1) / G(N). A queue of c servers with demand D multiplies G's generating function by
 * Σ_{i<c} (1 − i/c) (Dz)^i / i!, over 1 − Dz/c. Every term is positive, where mean-value analysis subtracts and loses digits.
 */
function productFormSeconds(queues: Queue[], servers: number, awaySeconds: number, clients: number): number {
  const logs = tabulate(clients + 1, (count) => logOfPower(awaySeconds, count));
  for (const { share, count, mean } of queues) {
    const demandSeconds = (share / count) * mean;
    const terms = tabulate(servers, (busy) => Math.log1p(-busy / servers) + logOfPower(demandSeconds, busy));
    const step = Math.log(demandSeconds / servers);
    for (let queue = 0; queue < count; queue++) {
      for (let j = clients; j > 0; j--)
        for (let busy = 1; busy < servers && busy <= j; busy++)
          logs[j] = logOfSum(logs[j], logs[j - busy] + terms[busy]);
      for (let j = 1; j <= clients; j++) logs[j] = logOfSum(logs[j], logs[j - 1] + step);
    }
  }
  return clients * Math.exp(logs[clients] - logs[clients - 1]);
}

/** By Little's law, the mean is the clients over the rate at which requests end. */
export function closedLoop(scenario: Scenario, op: Operation): FormulaOutput {
  const { concurrency, networkDelaySeconds } = scenario.cluster;
  const clients = scenario[`${op}s`]?.clients;
  assume(clients, 'needs a closed loop');
  assume(!cancelsLate(scenario), DELAY_OBSTACLE);
  const { queues, isExponential, isOneTask } = assumeQueues(scenario, op);
  assume(concurrency === 1 || isOneTask, 'needs reads that ask a node for one piece');
  const serviceSeconds = averageOver(queues, ({ mean }) => mean);
  const awaySeconds = 2 * networkDelaySeconds + averageOver(queues, ({ roundTripSeconds }) => roundTripSeconds);
  if (clients <= concurrency) return meanAs('exact', serviceSeconds + awaySeconds);
  const count = sumOf(queues.map((queue) => queue.count));
  // The servers of the only queue are never idle.
  if (count === 1 && awaySeconds === 0) return meanAs('exact', (clients * serviceSeconds) / concurrency);
  assume(isExponential, 'needs one queue without delay, or each request to be one exponential time of service');
  assume(count * clients * concurrency <= MAX_TERMS, 'needs fewer nodes or clients, to be quick');
  return meanAs('exact', productFormSeconds(queues, concurrency, awaySeconds, clients));
}
