import { once } from 'node:events';
import type { Redis } from 'ioredis';
import { messageOf } from '../../../core/errors.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { unlessAborted } from '../../../services/waiting.ts';
import type { Call, Crew, Keys, Note } from '../../engines/live/team/protocol.ts';
import { startThreads } from '../../engines/live/team/threads.ts';
import { Switchboard } from './lines.ts';

/**
 * Runs one generator for a leader elsewhere, and passes their messages on, so that Redis stays off the thread that
 * times requests. The generator is ended as soon as its leader is gone. Gives the reason that the work ended.
 */
export async function relayShare(
  leader: string,
  scenario: Scenario,
  { redis, name, keys }: { redis: Redis; name: string; keys: Keys },
  signal: AbortSignal,
): Promise<string> {
  const switchboard = new Switchboard<Note, Call>(redis, name);
  let crew: Crew | undefined;
  let farewell = 'it lost the command';
  try {
    await unlessAborted(signal, switchboard.listen());
    const line = switchboard.call({ address: leader, name: 'the command' });
    crew = await startThreads(1, scenario, keys, signal);
    const [thread] = crew.channels;
    thread.onMessage = (note) => line.send(note);
    line.onMessage = (call) => thread.send(call);
    if (!line.lost.aborted && !thread.lost.aborted)
      await unlessAborted(signal, Promise.race([once(line.lost, 'abort'), once(thread.lost, 'abort')]));
    if (thread.lost.aborted) throw new Error(thread.lost.reason);
    return line.lost.reason;
  } catch (error) {
    farewell = signal.aborted ? 'its worker was stopped' : messageOf(error);
    throw error;
  } finally {
    await crew?.close();
    await switchboard.close(farewell);
  }
}
