import { type Command, InvalidArgumentError, Option } from 'commander';
import { LIMITS } from '../../core/limits.ts';
import type { StoreSettings } from '../../services/stores/store.ts';
import type { Place } from '../result/schema.ts';

export interface ExperimentFlags {
  set: string[];
  out?: string;
  json?: boolean;
  concurrent?: string;
}

export interface RunnerFlags {
  threads?: number;
  watch?: number | true;
  queue?: string;
}

export interface LiveFlags {
  on: Place;
  data?: string;
  redis?: string;
  hosts?: string;
  keepMonitoring?: boolean;
  metricsPort?: number;
  yes?: boolean;
  generators?: string;
  faultCommand?: string;
  recoveredCommand?: string;
}

export type ResourceFlags = RunnerFlags & Partial<LiveFlags>;

/** Tells a flag that the user gave from a default, or from a variable of the environment. */
export type IsTyped = (name: string) => boolean;

export function typedIn(command: Command): IsTyped {
  return (name) => command.getOptionValueSource(name) === 'cli';
}

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Expected a whole number from ${least} to ${most}.`);
  };
}

/** One or several, as typed. */
export function clientCounts(text: string): string {
  return text.split(',').map(wholeNumber(1, LIMITS.clients)).join();
}

export const parsePort = wholeNumber(0, 65535);

/** A command that takes an experiment file. */
export function experimentCommand(program: Command, name: string, description: string, file = '<file>'): Command {
  return program
    .command(name)
    .description(description)
    .argument(file, 'an experiment, in YAML or JSON')
    .addOption(
      new Option('--set <key=value>', 'override a key, such as storage.k=4 (repeatable)')
        .argParser((text, earlier: string[]) => [...earlier, text])
        .default([], 'none'),
    );
}

export function redisOption(description: string): Option {
  return new Option('--redis <url>', description).env('KOFN_REDIS_URL');
}

export function addStoreFlags(command: Command): Command {
  return command
    .option('--data <dir>', 'where the disk store keeps pieces')
    .addOption(redisOption('the Redis server for the redis store, and for finding hosts'));
}

export interface ListenFlags {
  host: string;
  port: number;
}

/** From the environment, since a flag would show in the process list. */
export function sharedToken(): string | undefined {
  return process.env.KOFN_TOKEN || undefined;
}

/** The override that a flag such as --rate stands for. With commas it is a sweep. */
export function overrideOf(key: string, typed: string | undefined): string[] {
  return typed === undefined ? [] : [`${typed.includes(',') ? 'sweep.' : ''}${key}=${typed}`];
}

export function storeSettingsOf({ data, redis }: Pick<LiveFlags, 'data' | 'redis'>): StoreSettings {
  return { dataFolder: data, redisUrl: redis };
}
