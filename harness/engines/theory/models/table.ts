import { LIGHT_TRAFFIC_MODEL } from '../../../result/formula-figures.ts';
import type { Model } from './assumptions.ts';
import { closedLoop } from './closed-loop.ts';
import { isolatedRead } from './isolated-read.ts';
import { randomPlacement, usefulNodesLower } from './jinan.ts';
import {
  correlatedLightTraffic,
  independentUpper,
  momentUpper,
  splitMergeUpper,
  twoWay,
  uncancelledPair,
} from './joshi.ts';
import { meanField } from './li.ts';
import { tandemApproximation, tandemLower, tandemUpper } from './parag.ts';
import * as ramanathan from './ramanathan.ts';
import { erlangC, queueThenLink, singleQueue, stalledQueue } from './single-queue.ts';

export const MODELS: Model[] = [
  { name: 'tandem-lower', read: tandemLower },
  { name: 'tandem-upper', read: tandemUpper },
  { name: 'tandem-approximation', read: tandemApproximation },
  { name: 'split-merge-upper', read: splitMergeUpper },
  { name: 'moment-upper', read: momentUpper },
  { name: 'independent-upper', read: independentUpper },
  { name: 'two-way', read: twoWay },
  { name: LIGHT_TRAFFIC_MODEL, read: correlatedLightTraffic },
  { name: 'mean-field', read: meanField },
  { name: 'write-priority', read: ramanathan.readsUnderWritePriority, write: ramanathan.writesUnderWritePriority },
  { name: 'read-priority', read: ramanathan.readsUnderReadPriority, write: ramanathan.writesUnderReadPriority },
  { name: 'useful-nodes-lower', read: usefulNodesLower },
  { name: 'random-placement', read: randomPlacement },
  { name: 'single-queue', allows: ['mix', 'distance'], read: singleQueue, write: singleQueue },
  { name: 'erlang-c', allows: ['concurrency', 'mix', 'distance'], read: erlangC, write: erlangC },
  { name: 'stalled-queue', allows: ['stalls', 'mix', 'distance'], read: stalledQueue, write: stalledQueue },
  { name: 'queue-then-link', allows: ['link', 'concurrency', 'distance'], read: queueThenLink },
  { name: 'uncancelled-pair', allows: ['cancel'], read: uncancelledPair },
  {
    name: 'closed-loop',
    allows: ['loop', 'concurrency', 'mix', 'distance', 'delay'],
    read: closedLoop,
    write: closedLoop,
  },
  { name: 'isolated-read', allows: ['mix', 'distance', 'delay'], read: isolatedRead },
];
