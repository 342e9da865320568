// What a harness and its workers agree on. Jobs and events carry only a point's id and a few numbers; scenarios and
// answers lie in the payload store under that id.

import { readdirSync, readFileSync } from 'node:fs';
import type { RunPlan } from '../../../core/run-plan.ts';
import { packagePath, packageVersion } from '../../base/package-paths.ts';
import type { Measured } from '../../engines/live/measure-scenario.ts';
import type { Place } from '../../result/schema.ts';
import { digestOf } from './packing.ts';

export const PREFIX = 'kofn:queue';
/** How long Redis keeps a scenario, an answer or an unfinished sweep. */
export const KEEP_SECONDS = 24 * 3600;

export type PointOrder =
  { kind: 'simulate'; plan: RunPlan } | { kind: 'measure'; on: Place; expectedLatencySeconds: number | null };
/** To generate is to send a share of a point's load, for the command that listens at the address `leader`. */
export type Order = PointOrder | { kind: 'generate'; leader: string };

/** What a leader tells a worker that it no longer needs. */
export const DISMISSAL = 'finished';

export interface PointProgress {
  fraction: number;
  /** Of a live point, so far. */
  warnings: string[];
}

export interface MeasuredAnswer {
  measured: Measured;
  /** Its name and its machine. */
  worker: string;
  endedAt: string;
}

export const KEYS = {
  scenario: (id: string): string => `${PREFIX}:scenario:${id}`,
  answer: (id: string): string => `${PREFIX}:answer:${id}`,
  /** Set while nobody wants the point any more. */
  withdrawn: (id: string): string => `${PREFIX}:withdrawn:${id}`,
  chunk: (digest: string, index: number): string => `${PREFIX}:array:${digest}:${index}`,
  /** Names the current attempt at a live sweep, until one completes. */
  attempt: (sweep: string): string => `${PREFIX}:attempt:${sweep}`,
  workers: `${PREFIX}:workers`,
  /** Names the one command that is gathering generators. */
  gathering: (build: string): string => `${PREFIX}:gathering:${build}`,
  /** A channel, and the start of the keys of its long messages. */
  line: (address: string): string => `${PREFIX}:line:${address}`,
};

/**
 * The version and a digest of the programs, which name every chunk that they load by its content. So someone who
 * edits a policy and builds again gets no answer from the old code.
 */
export function buildOf(): string {
  const programs = readdirSync(packagePath('dist')).filter((name) => name.endsWith('.js'));
  const code = programs.sort().map((name) => readFileSync(packagePath('dist', name), 'utf8'));
  return `${packageVersion()}+${digestOf(code.join('\n')).slice(0, 8)}`;
}

/** Each build has a queue of its own, so a worker never sees the points of another. */
export function queueNameOf(build: string): string {
  return `points-${build}`;
}
