// Beyond this machine, nothing is sent before the user has seen how much it will be.
import { createInterface } from 'node:readline/promises';
import { InputError } from '../../core/errors.ts';
import { recoveryOf } from '../../core/faults.ts';
import { OPERATIONS, type Operation, type S3Address, type Scenario } from '../../core/scenario.ts';
import { generatorsOf } from '../../core/scenario-facts.ts';
import { maxOf, sumOf } from '../../core/sums.ts';
import { runWindowOf } from '../../core/workload/run-window.ts';
import { accessTo, isLoopback } from '../../services/s3/access.ts';
import { countOf, formatBytes, formatCount, formatNumber, formatSeconds } from '../base/format.ts';
import { withOutsideObjects } from '../engines/live/long-run/replay.ts';
import { warmUpsWith } from '../engines/live/outside/bucket-sender.ts';
import { ordersOf } from '../engines/live/outside/fault-orders.ts';
import { placeOf } from '../engines/live/outside/s3-session.ts';
import { trafficOf, typicalObjectOf } from '../engines/live/outside/traffic.ts';

/** The runs that a command will make. `caveat` is for one that decides on them as it goes. */
export interface LoadPlan {
  runs: Scenario[];
  caveat?: string;
  faultCommand?: string;
}

const METHODS = { read: 'GET', write: 'PUT' };

/** For a load whose length is not known beforehand. */
function describeRate(op: Operation, runs: Scenario[]): string {
  if (op === 'read' && runs.some(({ reads }) => reads?.arrivals === 'isolated'))
    return 'GET requests one after another, as fast as they are answered';
  const rates = runs.map((run) => run[`${op}s`]?.ratePerSecond ?? 0);
  const bytes = maxOf(runs.map(({ storage }, run) => rates[run] * storage.objectBytes));
  return `${formatNumber(maxOf(rates))} ${METHODS[op]} requests a second on average, ${formatBytes(bytes)} a second`;
}

/** The wait for a rebuild follows from its simulation, which comes later. */
function describeLength(runs: Scenario[]): string {
  return runs.some(recoveryOf)
    ? 'until each rebuild has ended (kofn says beforehand how long it will wait at most)'
    : `for up to ${formatSeconds(sumOf(runs.map((run) => runWindowOf(run).loadToSeconds)))}`;
}

function describeBucket(place: string, runs: Scenario[]): string[] {
  const traffic = runs.map((run) => trafficOf(withOutsideObjects(run)));
  const objects = [...new Map(traffic.flatMap((each) => [...each.objects])).values()];
  const loads = OPERATIONS.flatMap((op) => {
    const [requests, bytes] = (['requests', 'bytes'] as const).map((key) => sumOf(traffic.map((of) => of[key][op])));
    if (Number.isNaN(requests)) return describeRate(op, runs);
    return requests > 0 ? `up to ${countOf(requests, `${METHODS[op]} request`)}, ${formatBytes(bytes)}` : [];
  });
  const typical = runs.map((run, i) => typicalObjectOf(run, traffic[i]));
  const warmRequests = runs.map((run, i) => warmUpsWith(typical[i]) * generatorsOf(run));
  const warmBytes = sumOf(typical.map(({ bytes }, run) => warmRequests[run] * bytes));
  return [
    `${place}, ${describeLength(runs)}:`,
    `  before: ${countOf(objects.length, 'PUT request')}, ${formatBytes(sumOf(objects.map(({ bytes }) => bytes)))}`,
    `  to warm up: up to ${formatCount(sumOf(warmRequests))} requests, ${formatBytes(warmBytes)}, and a HEAD for each connection`,
    ...loads.map((load) => `  the load: ${load}`),
    '  after: a DELETE for each object written, and a listing of its own prefix',
  ];
}

/** What the plan sends beyond loopback. Empty where that is nothing. */
export function describeLoad({ runs, caveat, faultCommand }: LoadPlan, env = process.env): string[] {
  const byPlace = new Map<string, Scenario[]>();
  for (const run of runs) {
    const access = accessTo(run.s3 as S3Address, env);
    if (!isLoopback(access.endpoint)) byPlace.set(placeOf(access), [...(byPlace.get(placeOf(access)) ?? []), run]);
  }
  if (byPlace.size === 0) return [];
  const buckets = [...byPlace].flatMap(([place, its]) => describeBucket(place, its));
  const orders = faultCommand === undefined ? 0 : sumOf(runs.map((run) => ordersOf(run).length));
  return [
    'kofn will send this load, which may slow other users and cost money.',
    ...buckets,
    ...(orders > 0 ? [`It will run your --fault-command ${countOf(orders, 'time')}: ${faultCommand}`] : []),
    ...(caveat ? [caveat] : []),
  ];
}

/** Throws unless the user agrees. */
export async function askToSend(
  input: NodeJS.ReadableStream & { isTTY?: boolean } = process.stdin,
  output: NodeJS.WritableStream = process.stderr,
): Promise<void> {
  if (!input.isTTY) throw new InputError('Nothing was sent: there is no terminal to ask at. Add --yes to go ahead.');
  const terminal = createInterface({ input, output, terminal: false });
  const closed = new Promise<string>((resolve) => terminal.once('close', () => resolve('')));
  const answer = await Promise.race([terminal.question('Go ahead? [y/N] '), closed]).finally(() => terminal.close());
  if (!/^y(es)?$/i.test(answer.trim())) throw new InputError('Nothing was sent.');
}
