import { once } from 'node:events';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { messageOf, RunError } from '../../../../core/errors.ts';
import type { Scenario } from '../../../../core/scenario.ts';
import { unlessAborted } from '../../../../services/waiting.ts';
import { countOf } from '../../../base/format.ts';
import { roomForThreads, THREAD_LIMITS } from '../../../base/machine.ts';
import { packagePath } from '../../../base/package-paths.ts';
import { caveat } from '../../../result/caveats.ts';
import type { Briefing, Call, Channel, Crew, Keys, Note } from './protocol.ts';

function channelTo(thread: Worker, name: string): Channel<Call, Note> {
  const lost = new AbortController();
  const channel: Channel<Call, Note> = {
    name,
    lost: lost.signal,
    onMessage: () => {},
    send: (call) => thread.postMessage(call),
  };
  thread.on('message', (note) => channel.onMessage(note));
  thread.on('error', (error) => lost.abort(`its thread failed: ${messageOf(error)}`));
  thread.on('exit', () => lost.abort('its thread ended'));
  return channel;
}

/** Generators in this process, each with a thread of its own. */
export async function startThreads(count: number, scenario: Scenario, keys: Keys, signal?: AbortSignal): Promise<Crew> {
  const room = roomForThreads();
  if (count > room) throw new RunError(`run.generators: \`ulimit -v\` leaves room for ${countOf(room, 'thread')}.`);
  const workerData: Briefing = { scenario, keys, neighbours: count };
  // The caller's own flags, such as --input-type, may not suit a thread.
  const options = { workerData, resourceLimits: THREAD_LIMITS, execArgv: [] };
  const threads: Worker[] = [];
  const close = async (): Promise<void> => void (await Promise.all(threads.map((thread) => thread.terminate())));
  try {
    while (threads.length < count) threads.push(new Worker(packagePath('dist', 'generator-thread.js'), options));
    const channels = threads.map((thread, index) => channelTo(thread, `thread ${index + 1}`));
    await unlessAborted(signal, Promise.all(threads.map((thread) => once(thread, 'message'))));
    const cores = availableParallelism();
    return {
      channels,
      caveats: count > cores ? caveat('generators-crowded', { generators: count, cores }) : [],
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}
