import { RandomStream } from '../../../../core/random.ts';
import { arrivalsOf, copyOfArrival } from '../../../../core/workload/arrivals.ts';
import { runWindowOf } from '../../../../core/workload/run-window.ts';
import { plainService } from '../../../../core/workload/service-times.ts';
import { emptyLog, logArrival, logEnd } from '../../../../harness/engines/live/request-log.ts';
import { judgeOutside } from '../../../../harness/studies/calibrate/outside/judge-outside.ts';
import { planOutside } from '../../../../harness/studies/calibrate/outside/plan.ts';

/** What a fit finds on the server below: 40 ms at k = 1, and 20 ms at k = 4. */
const times = {
  read: {
    service: plainService({ kind: 'constant', meanSeconds: 0.08 / 3 }),
    frontSeconds: 0.04 / 3,
    commitSeconds: 0,
  },
};

/** A run on a server without queues, where the bucket `get40` answers in 40 ms and up to 1 ms more. */
function windowOf({ scenario }) {
  const { countFromSeconds, countToSeconds } = runWindowOf(scenario);
  const [log, jitter] = [emptyLog(), new RandomStream(scenario.seed, 'test/jitter')];
  for (const arrivals = arrivalsOf(scenario); arrivals.dueSeconds < countToSeconds; arrivals.advance()) {
    const { op, index, object, dueSeconds } = arrivals;
    if (dueSeconds < countFromSeconds) continue;
    const latencyMs = Number(scenario.s3.bucket.replace('get', '')) + jitter.uniform(index, 0);
    const request = { ...copyOfArrival(arrivals), key: object };
    logArrival(log[op], index);
    logEnd(log[op], { request, outcome: 'ok', endedSeconds: dueSeconds + latencyMs / 1000 });
  }
  return { scenario, log };
}

/** The checks of a calibration, without the slow fit before them. */
export function checkOnVirtualBuckets(experiment) {
  return { times, ...judgeOutside([], planOutside(experiment).checks.map(windowOf), times, []) };
}
