import { once } from 'node:events';
import { RunError } from '../../../../core/errors.ts';
import { unlessAborted, waitFor } from '../../../../services/waiting.ts';
import type { Call, Channel, GeneratorCalls, Note } from './protocol.ts';

/** A generator sends a note several times a second, whatever it is doing. */
export const SILENCE_SECONDS = 10;

export function silenceOf({ through }: { through?: string }): string {
  return `it was silent for ${SILENCE_SECONDS} s${through === undefined ? '' : `, or ${through} was`}`;
}

export function voidPoint(name: string, reason: string): RunError {
  return new RunError(`The point is void, because of the generator "${name}": ${reason.replace(/\.?$/, '.')}`);
}

/** The leader's hold on one generator. No call has a deadline, but each ends when the generator is lost. */
export class GeneratorLink {
  readonly name: string;
  private readonly losing = new AbortController();
  /** Aborts once the generator is gone or silent. */
  readonly lost: AbortSignal = this.losing.signal;
  onNote: (note: Note) => void = () => {};
  private readonly unanswered = new Map<number, (note: Note) => void>();
  private nextId = 0;

  constructor(private readonly channel: Channel<Call, Note>) {
    this.name = channel.name;
    const listen = (onProgress: () => void): Promise<unknown> => {
      channel.onMessage = (note) => {
        onProgress();
        if ('id' in note) this.unanswered.get(note.id)?.(note);
        else this.onNote(note);
      };
      return once(this.lost, 'abort');
    };
    waitFor({ what: 'a sign of life', seconds: SILENCE_SECONDS, signal: channel.lost }, listen).catch(() =>
      this.losing.abort(voidPoint(this.name, channel.lost.reason ?? silenceOf(channel))),
    );
  }

  async call<Name extends keyof GeneratorCalls>(
    name: Name,
    ...[argument]: Parameters<GeneratorCalls[Name]>
  ): Promise<Awaited<ReturnType<GeneratorCalls[Name]>>> {
    const id = this.nextId++;
    const answered = new Promise<Note>((resolve) => this.unanswered.set(id, resolve));
    this.channel.send({ id, name, argument });
    const note = await unlessAborted(this.lost, answered).finally(() => this.unanswered.delete(id));
    if (note.kind === 'error') throw voidPoint(this.name, note.message);
    return (note as Note & { kind: 'answer' }).value as Awaited<ReturnType<GeneratorCalls[Name]>>;
  }

  /** Stops watching it. */
  dismiss(): void {
    this.losing.abort();
  }
}
