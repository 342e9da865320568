import { randomInt } from 'node:crypto';
import { FIRST_VERSION, type Request, type Task } from '../../core/request.ts';
import type { Exchange } from '../client/exchange.ts';
import type { LiveCluster } from '../client/live-cluster.ts';
import type { Parts } from '../parts.ts';
import type { Roster } from './roster.ts';
import { Survey } from './survey.ts';

/** Too few pieces could be read or stored, or not in time. */
export class UnavailableError extends Error {}

/** A version is counter × WRITERS + writer, so that two gateways do not make the same one, and no clock is needed. */
const WRITERS = 2 ** 20;
const MAX_VERSIONS_REMEMBERED = 100_000;
/** A read or a survey fails and goes round again only when the object has been written meanwhile. */
const MAX_ROUNDS = 10;

/**
 * Named objects on a cluster that outlives this process and may have other gateways. The coordinator knows only of
 * its own writes, so this asks the nodes for the rest.
 */
export class ObjectClient {
  private readonly cluster: LiveCluster;
  private readonly writer = randomInt(1, WRITERS);
  /** Own writes that are under way or have failed. Their pieces may be on the nodes, and are not to be read. */
  private readonly unacknowledged = new Set<number>();
  private readonly sent = { read: 0, write: 0 };
  private counter = 0;

  constructor(private readonly roster: Roster) {
    this.cluster = roster.cluster;
  }

  /** Null for an object that was never written, or was deleted. The parts are borrowed. */
  async get(key: string): Promise<Parts | null> {
    const { versions } = this.cluster;
    // A version that the nodes named after this call began is recent enough, whatever has been written since.
    let isRecent = versions.of(key) === FIRST_VERSION;
    if (isRecent && !(await this.discover(key))) return null;
    for (let round = 1; ; round++) {
      const read = this.cluster.request('read', this.nextIndex('read'), key);
      const wasCaughtUp = this.roster.isCaughtUp;
      const exchange = await new Promise<Exchange>((resolve) => this.cluster.read(read, resolve));
      const { outcome, parts, newestVersionSeen } = exchange;
      // Even a newer version of this gateway's own may hide another's between the two.
      const isNewest = newestVersionSeen <= read.version && this.isFromWitnesses(read, wasCaughtUp);
      if (outcome === 'ok' && (isRecent || isNewest)) return parts;
      if (outcome !== 'timeout') {
        if (!(await this.discover(key)) && !this.isOwn(read.version)) return null;
        isRecent = true;
        if (versions.of(key) !== read.version && round < MAX_ROUNDS) continue;
        if (outcome === 'ok') return parts;
      }
      throw new UnavailableError(describe(exchange, 'Too few pieces can be read'));
    }
  }

  /** Null bytes delete the object. */
  async put(key: string, bytes: Buffer | null): Promise<void> {
    const { cluster, roster } = this;
    const quorumSlots = roster.quorum * cluster.layout.groups;
    const isEnough = (survey: Survey): boolean => survey.answeredSlots.length >= quorumSlots && survey.meetsEveryQuorum;
    const survey = await Survey.take(roster, key, { isEnough });
    // A version below one that is out of sight would be undone when that one is seen again.
    if (!survey.isConclusive) throw this.cannotKnow(key, 'which version of this object is the newest');
    const { replacements } = roster;
    const newest = Math.max(survey.versions()[0] ?? 0, cluster.versions.of(key));
    this.counter = Math.max(this.counter, Math.floor(newest / WRITERS)) + 1;
    const write = cluster.request('write', this.nextIndex('write'), key);
    write.version = this.counter * WRITERS + this.writer;
    this.unacknowledged.add(write.version);
    const exchange = await new Promise<Exchange>((resolve) => cluster.write(write, bytes, resolve));
    if (exchange.outcome === 'ok') this.unacknowledged.delete(write.version);
    this.forgetOldest();
    if (exchange.outcome !== 'ok') throw new UnavailableError(describe(exchange, 'Too few pieces can be stored'));
    if (!this.hasQuorumStill(write, replacements)) {
      throw new UnavailableError('A node was wiped during this write, which may or may not last. Send it again.');
    }
  }

  /** Has the nodes that are up drop what is superseded, and gives those of their slots that lack the current version. */
  async scrub(key: string): Promise<number[]> {
    const { versions } = this.cluster;
    const before = versions.of(key);
    const survey = await Survey.take(this.roster, key, { checksNew: true });
    if (survey.hasSuperseded()) this.cluster.release(key, this.cluster.nodesOf(key), survey.floor);
    this.adopt(key, survey, before);
    const version = versions.of(key);
    return survey.isDecodable(version) ? survey.answeredSlots.filter((slot) => !survey.holds(slot, version)) : [];
  }

  /**
   * Has these new nodes note each version that they may once have acknowledged, and that repair has not given them.
   * Gives those for which that could not be done.
   */
  async catchUp(key: string, nodes: number[]): Promise<number[]> {
    const survey = await Survey.take(this.roster, key);
    if (!survey.isConclusive) return nodes;
    const holders = this.cluster.nodesOf(key);
    const versions = this.candidatesIn(key, survey).filter((version) => survey.mayBeAcknowledged(version));
    const failed = new Set<number>();
    for (const node of nodes) {
      for (const version of versions) {
        if (holders.every((holder, slot) => holder !== node || survey.holds(slot, version))) continue;
        await this.roster.noteDoubt(node, key, version).catch(() => failed.add(node));
      }
    }
    return [...failed];
  }

  /** Learns the newest version that can be read. False if there is surely none; throws if there may be. */
  private async discover(key: string): Promise<boolean> {
    const { roster } = this;
    const isWide = (survey: Survey): boolean =>
      survey.answeredSlots.length >= this.cluster.layout.k && survey.meetsEveryQuorum;
    const isEnough = (survey: Survey): boolean =>
      isWide(survey) && survey.isDecodable(this.candidatesIn(key, survey)[0]);
    for (let round = 1, lastFloor = 0; ; round++) {
      const before = this.cluster.versions.of(key);
      const survey = await Survey.take(roster, key, { isEnough });
      if (this.adopt(key, survey, before)) return true;
      if (this.candidatesIn(key, survey).length === 0) {
        if (isWide(survey) && !roster.mayHavePast) return false;
        throw this.cannotKnow(roster.mayHavePast ? null : key, 'whether this object exists');
      }
      if (!survey.isConclusive) throw this.cannotKnow(key, 'which version of this object is the newest');
      // Nodes answer at different moments, so a write that ends among them can hide both versions.
      const hasWriteEnded = survey.floor > lastFloor || this.cluster.versions.of(key) > before;
      if (!hasWriteEnded || round === MAX_ROUNDS) {
        const advice = roster.explain(this.cluster.nodesOf(key)) || 'If no write is under way, PUT or DELETE it.';
        throw new UnavailableError(`Too few pieces can be read of this object's newest version. ${advice}`);
      }
      lastFloor = survey.floor;
    }
  }

  /** An older version is never taken in the place of one that may have been acknowledged. */
  private adopt(key: string, survey: Survey, before: number): boolean {
    const { versions } = this.cluster;
    const found = this.candidatesIn(key, survey).find(
      (version) => survey.isDecodable(version) || survey.mayBeAcknowledged(version),
    );
    if (found === undefined || !survey.isDecodable(found) || !survey.isConclusive) return false;
    const known = versions.of(key);
    // A version seen on the nodes may yet be aborted by its writer, but one acknowledged here can only be passed.
    if (found > known || (known === before && !this.isOwn(known))) versions.learn(key, found);
    this.forgetOldest();
    return true;
  }

  /** A new node may have been repaired with an old version, and would then not know of a newer one. */
  private isFromWitnesses({ tasks }: Request, wasCaughtUp: readonly boolean[]): boolean {
    return tasks.every((task) => task?.state !== 'ok' || (wasCaughtUp[task.node] && this.roster.isCaughtUp[task.node]));
  }

  /** A node that stored its piece and came back empty may have caught up before the rest of the write arrived. */
  private hasQuorumStill({ tasks }: Request, replacements: readonly number[]): boolean {
    const { replacements: now, quorum } = this.roster;
    const isKept = (task?: Task): boolean => task?.state === 'ok' && now[task.node] === replacements[task.node];
    return now === replacements || this.cluster.layout.hasQuorumCount(quorum, (slot) => isKept(tasks[slot]));
  }

  /** Without a key, every node matters. */
  private cannotKnow(key: string | null, what: string): UnavailableError {
    const advice = this.roster.explain(key === null ? undefined : this.cluster.nodesOf(key)) || 'Try again.';
    return new UnavailableError(`Too few nodes can say ${what}. ${advice}`);
  }

  private candidatesIn(key: string, survey: Survey): number[] {
    this.noteAcknowledged(key);
    return survey.versions().filter((version) => !this.unacknowledged.has(version));
  }

  /** A write that timed out is still acknowledged if it reaches its quorum, and only the coordinator hears of that. */
  private noteAcknowledged(key: string): void {
    this.unacknowledged.delete(this.cluster.versions.of(key));
  }

  private isOwn(version: number): boolean {
    return version % WRITERS === this.writer;
  }

  private nextIndex(op: 'read' | 'write'): number {
    this.sent[op] = (this.sent[op] + 1) % 2 ** 30;
    return this.sent[op];
  }

  private forgetOldest(): void {
    const { versions } = this.cluster;
    trim(this.unacknowledged, (version) => this.unacknowledged.delete(version));
    trim(versions, (key) => {
      this.noteAcknowledged(key as string);
      versions.forget(key);
    });
  }
}

/** In bulk, since finding a Map's first key grows slower with each deletion. */
function trim<Key>(memory: { size: number; keys(): Iterable<Key> }, forget: (key: Key) => void): void {
  if (memory.size <= MAX_VERSIONS_REMEMBERED) return;
  for (const key of memory.keys()) {
    if (memory.size <= 0.9 * MAX_VERSIONS_REMEMBERED) return;
    forget(key);
  }
}

function describe({ outcome, trouble }: Exchange, failure: string): string {
  return outcome === 'timeout' ? 'The request timed out.' : `${failure} (${trouble ?? 'nodes are down'}).`;
}
