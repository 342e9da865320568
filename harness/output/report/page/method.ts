import { stringify } from 'yaml';
import { countOf } from '../../../base/format.ts';
import { objectiveOf } from '../../../result/figures.ts';
import type { PointResult, Result } from '../../../result/schema.ts';
import { isUnderClosedLoop } from '../../../result/words.ts';
import { type Markup, markup } from '../markup.ts';
import { hasRebuild } from '../rebuilds.ts';
import { storeWords } from '../standing.ts';

const PLACES = { local: 'local processes', compose: 'containers', hosts: 'separate hosts', s3: 'an outside system' };

function definitions(entries: [term: string, meaning: string | false | undefined][]): Markup {
  return markup`<dl>${entries.map(([term, meaning]) => meaning && markup`<dt>${term}</dt><dd>${meaning}</dd>`)}</dl>`;
}

export function bylineOf(result: Result): string {
  const { command, environment, points } = result;
  const store = storeWords(result);
  const started = environment.startedAt.replace(/T(\d\d:\d\d).*Z$/, ' $1 UTC');
  const place = environment.on ? ` on ${PLACES[environment.on]}` : '';
  return `kofn ${command}${place}${store ? `, with ${store}` : ''} · ${countOf(points.length, 'point')} · ${started}`;
}

/** What each figure means, and all that is needed to repeat the run. */
export function methodOf(result: Result): Markup {
  const any = (has: (point: PointResult) => unknown): boolean => result.points.some(has);
  const isOutside = result.environment.on === 's3';
  const isSampled = any((point) => point.simulated ?? point.measured);
  // The first release added the overhead after the long simulation, and took intervals from the one live run.
  const isHostModelled = any((point) => point.detail?.measured?.twinTails);
  const { kofn, node, platform, cpu, cores, startedAt } = result.environment;
  const terms = definitions([
    [
      'Formula',
      any((point) => point.predicted.length) &&
        'The exact result where there is one, else an approximation, which is marked as one. Where its error is known, that gives the range of the true figure; an approximation settles no threshold within that range, and none at all without one. Bounds are the tightest that any formula gives. A formula is used only where its assumptions hold.',
    ],
    [
      'Simulated',
      any((point) => point.simulated) &&
        'The cluster’s own scheduling code on a virtual clock, with its warm-up left out.',
    ],
    [
      'Measured',
      any((point) => point.measured) &&
        `${isOutside ? 'One S3 request each, never tried again, up to its last byte' : 'Real nodes, sockets and bytes'}. Latency counts from the time a request was due, not from when it was sent. Nothing is subtracted.`,
    ],
    [
      'Twin',
      any((point) => point.twin) &&
        'A simulation of the very arrivals and service times of the live run. Measured minus twin is what the real system added.',
    ],
    [
      'Estimate',
      any((point) => point.estimate) &&
        `What a much longer live run should find. It is not a measurement: it is ${isHostModelled ? 'a long simulation that includes what this host was found to add to each task, plus what is left over between the live run and its twin' : 'the simulated mean plus the mean of measured minus twin'}. Live points are ranked by it where they have one.`,
    ],
    [
      'Intervals',
      isSampled &&
        `95%, allowing for the correlation between successive requests.${isHostModelled ? ' That of a measured figure comes from the spread of many simulated runs of the same length. It is lopsided, since a short run usually misses the rare long queues.' : ''}${objectiveOf(result).length > 1 ? ' That of a weighted objective adds up those of its terms, and so errs on the wide side.' : ''}`,
    ],
    [
      'Rebuild',
      any(hasRebuild) &&
        'Its time runs from the end of recovery.after to the last piece. A request belongs to the state that it was due in: healthy, degraded (a node is lost, and its rebuild has not begun) or rebuilding. A simulation gives means over many plays, and scales a large store up from fewer objects. A live run is one rebuild, so its figures have no intervals.',
    ],
    [
      'Closed loop',
      any(isUnderClosedLoop) &&
        'A fixed number of clients each send their next request when their last one ends, so a slow store is sent less. The latency is that of those clients, and not what users who arrive by themselves at the same rate would see.',
    ],
    [
      'Real system',
      any((point) => point.calibration) &&
        'The service times come from a calibration, which ended by predicting live runs that it was not fitted to. An interval covers only a figure’s own chance. The range for the real system widens it by the factor that those predictions were off. Points within that factor of the best are tied with it, and no threshold within it is settled.',
    ],
    [
      'Tied',
      Boolean(result.optimum) &&
        isSampled &&
        'The data cannot tell this point from the best. Points that are unstable or spoilt, have errors or break a constraint are never the optimum.',
    ],
    [
      'Load',
      any((point) => point.capacity) &&
        'The offered rate over the capacity. With ≥, only an upper bound on the capacity is known.',
    ],
    [
      'Spoilt',
      any((point) => point.spoilt) &&
        'The live run was not of the cluster that was asked for. `--resume` measures it again.',
    ],
    [
      'Unsettled',
      result.thresholds?.some(({ unsettled }) => unsettled) &&
        'The threshold is shown neither to hold nor to fail, and so has not passed.',
    ],
    ['Storage', 'Bytes stored for each byte of data.'],
  ]);
  const store = storeWords(result);
  const environment = definitions([
    ['Software', `kofn ${kofn}, Node ${node}, ${platform}`],
    ['Processor', `${cpu}, ${countOf(cores, 'core')}`],
    ['Store', store !== null && (isOutside ? store : `Live nodes kept their pieces in ${store}.`)],
    ['Started', startedAt],
  ]);
  return markup`${terms}<h3>Environment</h3>${environment}<h3>Experiment</h3><pre>${stringify(result.experiment)}</pre>`;
}
