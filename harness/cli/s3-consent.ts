// Beyond this machine, nothing is sent before the user has seen how much it will be.
import { createInterface } from 'node:readline/promises';
import { InputError } from '../../core/errors.ts';
import { recoveryOf } from '../../core/faults.ts';
import { OPERATIONS, type Operation, type S3Address, type Scenario } from '../../core/scenario.ts';
import { generatorsOf } from '../../core/scenario-facts.ts';
import { meanRequestBytesOf } from '../../core/sizes.ts';
import { maxOf, minOf, sumOf } from '../../core/sums.ts';
import { runWindowOf } from '../../core/workload/run-window.ts';
import { accessTo, isLoopback } from '../../services/s3/access.ts';
import { partBytesOf } from '../../services/s3/bucket-plan.ts';
import { requestsToUpload } from '../../services/s3/multipart.ts';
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

const requestWords = (count: number, op: Operation): string => countOf(count, `${METHODS[op]} request`);

/** Of one operation, in the runs whose number of requests is not known beforehand. */
function describePaces(op: Operation, runs: Scenario[]): string[] {
  const clientsIn = (run: Scenario): number =>
    op === 'read' && run.reads?.arrivals === 'isolated' ? 1 : (run[`${op}s`]?.clients ?? 0);
  const [closed, open] = [true, false].map((isClosed) => runs.filter((run) => clientsIn(run) > 0 === isClosed));
  const most = (some: Scenario[], figureOf: (run: Scenario) => number): number => maxOf(some.map(figureOf));
  const [rateOf, bytesOf] = [
    (run: Scenario): number => run[`${op}s`]?.ratePerSecond ?? 0,
    (run: Scenario): number => meanRequestBytesOf(run, op),
  ];
  const clients = most(closed, clientsIn);
  return [
    closed.length > 0 &&
      `${METHODS[op]} requests ${clients > 1 ? `from ${formatCount(clients)} clients` : 'one after another'}, as fast as they are answered, of ${formatBytes(most(closed, bytesOf))} on average`,
    open.length > 0 &&
      `${formatNumber(most(open, rateOf))} ${METHODS[op]} requests a second on average, ${formatBytes(most(open, (run) => rateOf(run) * bytesOf(run)))} a second`,
  ].filter((line) => line !== false);
}

/** The wait for a rebuild follows from its simulation, which comes later. */
function describeLength(runs: Scenario[]): string {
  return runs.some(recoveryOf)
    ? 'until each rebuild has ended (kofn says beforehand how long it will wait at most)'
    : `for up to ${formatSeconds(sumOf(runs.map((run) => runWindowOf(run).loadToSeconds)))}`;
}

function describeBucket(place: string, runs: Scenario[]): string[] {
  const traffic = runs.map((run) => trafficOf(withOutsideObjects(run)));
  const typical = runs.map((run, i) => typicalObjectOf(withOutsideObjects(run), traffic[i]));
  const loads = OPERATIONS.flatMap((op) => {
    const known = traffic.filter(({ requests }) => !Number.isNaN(requests[op]));
    const [requests, bytes] = (['requests', 'bytes'] as const).map((key) => sumOf(known.map((of) => of[key][op])));
    return [
      ...(requests > 0 ? [`up to ${requestWords(requests, op)}, ${formatBytes(bytes)}`] : []),
      ...describePaces(
        op,
        runs.filter((_, i) => !known.includes(traffic[i])),
      ),
    ];
  });
  const stored = new Map<string, { bytes: number; requests: number }>();
  let [warmRequests, warmBytes, hasParts] = [0, 0, false];
  for (const [i, run] of runs.entries()) {
    const [id, partBytes] = [typical[i], partBytesOf(run)];
    const warmUps = warmUpsWith(id) * generatorsOf(run);
    warmRequests += warmUps * (run.reads === null ? requestsToUpload(id.bytes, partBytes) : 1);
    warmBytes += warmUps * id.bytes;
    // The smallest existing object shows that the key may read.
    if (run.s3?.found) [warmRequests, warmBytes] = [warmRequests + 1, warmBytes + minOf(run.s3.found.bytes)];
    hasParts ||= traffic[i].largestWriteBytes > partBytes;
    for (const { name, bytes } of run.s3?.existing === undefined ? [id, ...traffic[i].objects.values()] : []) {
      if (!stored.has(name)) stored.set(name, { bytes, requests: requestsToUpload(bytes, partBytes) });
      hasParts ||= bytes > partBytes;
    }
  }
  const before = (key: 'bytes' | 'requests'): number => sumOf([...stored.values()].map((each) => each[key]));
  return [
    `${place}, ${describeLength(runs)}:`,
    ...(stored.size > 0
      ? [`  before: ${requestWords(before('requests'), 'write')}, ${formatBytes(before('bytes'))}`]
      : []),
    `  to warm up: up to ${countOf(warmRequests, 'request')}, ${formatBytes(warmBytes)}, and a HEAD for each connection`,
    ...loads.map((load) => `  the load: ${load}`),
    stored.size > 0
      ? '  after: a DELETE for each object written, and a listing of its own prefix'
      : '  Nothing is written or removed.',
    ...(hasParts
      ? [
          '  A count of PUT requests has each part, and the two POSTs of each upload in parts. A rate has whole objects.',
        ]
      : []),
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
