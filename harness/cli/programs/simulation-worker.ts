import { InputError } from '../../../core/errors.ts';
import { inlineDeeper } from '../../../services/runtime-tuning.ts';
import { pilotedAsLive } from '../../engines/live/live-pilot.ts';
import { assess } from '../../engines/live/long-run/assess.ts';
import { twinFiguresOf } from '../../engines/live/twin.ts';
import { hedgeSecondsOf } from '../../engines/simulator/pilot.ts';
import { type Simulated, simulateScenario } from '../../engines/simulator/simulate-scenario.ts';
import type { ThreadJobs, ThreadOrder, ThreadReport } from '../../studies/sweep/thread-pool.ts';

inlineDeeper();

const jobs: ThreadJobs = {
  simulate({ scenario, plan, progress }): Simulated {
    try {
      return simulateScenario(scenario, plan, (fraction) => progress.postMessage(fraction));
    } finally {
      progress.close();
    }
  },
  assess: (job) => assess(...job),
  playTwins: twinFiguresOf,
  pilot: (scenario) => hedgeSecondsOf(pilotedAsLive(scenario)),
};

export default function doInThread({ name, argument }: ThreadOrder): ThreadReport {
  try {
    return { value: jobs[name](argument as never) };
  } catch (error) {
    if (error instanceof InputError) return { refusal: error.message };
    throw error;
  }
}
