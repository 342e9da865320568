import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { RunError } from '../../../core/errors.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { generatorsOf } from '../../../core/scenario-facts.ts';
import { tabulate } from '../../../core/sums.ts';
import type { RedisConnection } from '../../../services/redis-connection.ts';
import { briefly } from '../../../services/waiting.ts';
import { countOf } from '../../base/format.ts';
import { voidPoint } from '../../engines/live/team/generator-link.ts';
import type { Call, Crew, Note } from '../../engines/live/team/protocol.ts';
import type { Dispatcher } from './dispatcher.ts';
import { type Line, Switchboard } from './lines.ts';
import { pack } from './packing.ts';
import { DISMISSAL, KEYS } from './protocol.ts';
import { listWorkers, rosterNews } from './roster.ts';

const LOOK_EVERY_MS = 100;
/** Workers that are idle come well within this. */
const QUIET_LOOKS = 30;
/** Jobs vanish when Redis restarts, and when a worker cannot even call its leader. */
const MAX_VANISHINGS = 10;
const TURN_MS = 10_000;
/** Takes or keeps the turn for so many milliseconds, unless another has it. With 0 it gives the turn up. */
const HOLD_TURN = `
  if (redis.call('get', KEYS[1]) or ARGV[1]) ~= ARGV[1] then return 0 end
  redis.call('set', KEYS[1], ARGV[1])
  return redis.call('pexpire', KEYS[1], ARGV[2])`;

/**
 * Gathers the workers that generate one point's load, by a job for each. A worker holds one such job at a time, so
 * they are distinct. Two commands that each held some workers could wait for each other for ever, so only one gathers
 * at a time, and only while there are workers enough.
 */
export class Recruiter {
  private readonly id = randomUUID();
  private readonly told = new Set<string>();
  private vanishings = 0;

  constructor(
    private readonly connection: RedisConnection,
    private readonly dispatcher: Dispatcher,
    private readonly build: string,
    private readonly report: (message: string) => void,
  ) {}

  async recruit(scenario: Scenario, signal: AbortSignal | undefined): Promise<Crew> {
    this.told.clear();
    this.vanishings = 0;
    for (;;) {
      try {
        const crew = (await this.mayGather(scenario, signal)) ? await this.gather(scenario, signal) : null;
        if (crew !== null) return crew;
      } finally {
        await briefly(this.holdTurn(0));
      }
      await sleep(LOOK_EVERY_MS);
    }
  }

  /** Null where it had to let the workers go again. */
  private async gather(scenario: Scenario, signal: AbortSignal | undefined): Promise<Crew | null> {
    const { dispatcher } = this;
    const count = generatorsOf(scenario);
    const switchboard = new Switchboard<Call, Note>(this.connection.redis, hostname());
    const ids = tabulate(count, () => `generate-${randomUUID()}`);
    const close = async (): Promise<void> => {
      await Promise.all([switchboard.close(DISMISSAL), dispatcher.retract(ids)]);
    };
    const lines: Line<Call, Note>[] = [];
    const running = new Set<Line<Call, Note>>();
    switchboard.onCall = (line) => {
      // BullMQ hands the job of a dead worker to another, whose share would come too late.
      if (lines.length === count) return void line.close(DISMISSAL);
      lines.push(line);
      line.onMessage = () => running.add(line);
    };
    let crew: Crew | null = null;
    try {
      await dispatcher.command(switchboard.listen(), signal);
      await dispatcher.offer(ids, { kind: 'generate', leader: switchboard.own.address }, pack(scenario), signal);
      for (let looks = 1; running.size < count; looks++) {
        await sleep(LOOK_EVERY_MS);
        const isOffered = await dispatcher.command(dispatcher.hasAll(ids), signal);
        const lost = lines.find((line) => line.lost.aborted);
        if (lost !== undefined) throw voidPoint(lost.name, lost.lost.reason);
        if (!isOffered && ++this.vanishings === MAX_VANISHINGS)
          throw new RunError(
            'Workers keep dropping their shares. See their messages: they need publish and subscribe.',
          );
        if (!isOffered || !(await this.mayGather(scenario, signal))) return null;
        if (looks === QUIET_LOOKS && lines.length < count)
          this.tell('Waiting for workers to finish what they have in hand.');
      }
      crew = { channels: lines, caveats: [], close };
      return crew;
    } finally {
      if (crew === null) await close();
    }
  }

  private async mayGather(scenario: Scenario, signal: AbortSignal | undefined): Promise<boolean> {
    const { dispatcher, build } = this;
    const { server } = this.connection;
    const count = generatorsOf(scenario);
    const workers = await dispatcher.command(listWorkers(this.connection.redis), signal);
    const own = workers.filter((card) => card.build === build).length;
    if (own < count) {
      for (const message of rosterNews(workers, build, server, false)) this.tell(message);
      if (own > 0)
        this.tell(`This point needs ${count} workers, and ${server} has ${countOf(own, 'worker')}. Waiting for more.`);
      return false;
    }
    if (await dispatcher.command(this.holdTurn(TURN_MS), signal)) return true;
    this.tell('Another command is gathering workers. Waiting for it.');
    return false;
  }

  private holdTurn(milliseconds: number): Promise<unknown> {
    return this.connection.redis.eval(HOLD_TURN, 1, KEYS.gathering(this.build), this.id, milliseconds);
  }

  private tell(message: string): void {
    if (!this.told.has(message)) this.report(message);
    this.told.add(message);
  }
}
