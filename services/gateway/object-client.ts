import { randomInt } from 'node:crypto';
import { FIRST_VERSION } from '../../core/coordinator/request.ts';
import type { Scenario, Storage } from '../../core/scenario.ts';
import type { Exchange } from '../client/exchange.ts';
import type { LiveCluster } from '../client/live-cluster.ts';
import { Survey } from './survey.ts';

/** Too few pieces could be read or stored, or not in time. */
export class UnavailableError extends Error {}

/** A version is counter × WRITERS + writer, so that two gateways do not make the same one, and no clock is needed. */
const WRITERS = 2 ** 20;
const MOST_VERSIONS_REMEMBERED = 100_000;
/** A read goes round again only when another gateway has written meanwhile. */
const MOST_READ_ROUNDS = 5;

/**
 * Named objects on a cluster that outlives this process and may have other gateways. The coordinator knows only of
 * its own writes, so this asks the nodes for the rest.
 */
export class ObjectClient {
  private readonly cluster: LiveCluster;
  private readonly storage: Storage;
  private readonly quorumSlots: number;
  /** Any this many slots include one of every write's quorum. */
  private readonly overlapSlots: number;
  private readonly writer = randomInt(1, WRITERS);
  private readonly unacknowledged = new Set<number>();
  private readonly sent = { read: 0, write: 0 };
  private counter = 0;

  constructor({ storage, writes }: Scenario, cluster: LiveCluster) {
    this.cluster = cluster;
    this.storage = storage;
    this.quorumSlots = (writes?.quorum ?? storage.n) * storage.groups;
    this.overlapSlots = storage.n * storage.groups - this.quorumSlots + 1;
  }

  /** Null for an object that was never written, or was deleted. */
  async get(key: string): Promise<Buffer | null> {
    const { versions } = this.cluster.coordinator;
    if (versions.of(key) === FIRST_VERSION && !(await this.discover(key))) return null;
    for (let round = 1; ; round++) {
      const read = this.cluster.coordinator.request('read', this.nextIndex('read'), key, this.cluster.nowSeconds());
      const exchange = await new Promise<Exchange>((resolve) => this.cluster.read(read, resolve));
      const { outcome, newestVersionSeen } = exchange;
      const mayBeOutdated =
        outcome === 'failed' || (newestVersionSeen > read.version && !this.isOwn(newestVersionSeen));
      if (mayBeOutdated) {
        const isFound = await this.discover(key);
        if (!isFound && outcome === 'failed' && !this.isOwn(read.version)) return null;
        // A newer version that was not there when this read began is no reason to drop a good result for ever.
        if (versions.of(key) !== read.version && round < MOST_READ_ROUNDS && (outcome !== 'ok' || round === 1))
          continue;
      }
      if (outcome === 'ok') return exchange.bytes;
      throw new UnavailableError(describe(exchange, 'Too few pieces can be read'));
    }
  }

  /** Null bytes delete the object. */
  async put(key: string, bytes: Buffer | null): Promise<void> {
    const { cluster } = this;
    const wanted = Math.max(this.quorumSlots, this.overlapSlots);
    const survey = await Survey.take(cluster, this.storage, key, ({ answeredSlots }) => answeredSlots.length >= wanted);
    const newest = Math.max(survey.floor, survey.versions()[0] ?? 0, cluster.coordinator.versions.of(key));
    this.counter = Math.max(this.counter, Math.floor(newest / WRITERS)) + 1;
    const write = cluster.coordinator.request('write', this.nextIndex('write'), key, cluster.nowSeconds());
    write.version = this.counter * WRITERS + this.writer;
    this.unacknowledged.add(write.version);
    const exchange = await new Promise<Exchange>((resolve) => cluster.write(write, bytes, resolve));
    this.unacknowledged.delete(write.version);
    this.forgetOldest();
    if (exchange.outcome !== 'ok') throw new UnavailableError(describe(exchange, 'Too few pieces can be stored'));
  }

  /** The slots, at nodes that are up, which lack the object's current version. */
  async damagedSlots(key: string): Promise<number[]> {
    const before = this.cluster.coordinator.versions.of(key);
    const survey = await Survey.take(this.cluster, this.storage, key, () => false);
    this.adopt(key, survey, before);
    const version = this.cluster.coordinator.versions.of(key);
    return survey.isDecodable(version) ? survey.answeredSlots.filter((slot) => !survey.holds(slot, version)) : [];
  }

  /** Learns the newest version that can be read. False if there is surely none; throws if there may be. */
  private async discover(key: string): Promise<boolean> {
    const { versions } = this.cluster.coordinator;
    const before = versions.of(key);
    const isWide = (survey: Survey): boolean =>
      survey.answeredSlots.length >= Math.max(this.storage.k, this.overlapSlots);
    const survey = await Survey.take(
      this.cluster,
      this.storage,
      key,
      (survey) => isWide(survey) && survey.isDecodable(this.candidatesIn(survey)[0]),
    );
    if (this.adopt(key, survey, before) || versions.of(key) !== before) return true;
    if (isWide(survey) && survey.floor === 0 && this.candidatesIn(survey).length === 0) return false;
    if (before !== FIRST_VERSION) return true;
    throw new UnavailableError('Too few pieces can be read.');
  }

  private adopt(key: string, survey: Survey, before: number): boolean {
    const { versions } = this.cluster.coordinator;
    const found = this.candidatesIn(survey).find((version) => survey.isDecodable(version));
    if (found === undefined) return false;
    // A version seen on the nodes may yet be aborted by its writer, but one acknowledged here can only be passed.
    const isSettledHere = this.isOwn(before) && (found < before || this.isOwn(found));
    if (versions.of(key) === before && !isSettledHere) versions.learn(key, found);
    this.forgetOldest();
    return true;
  }

  private candidatesIn(survey: Survey): number[] {
    return survey.versions().filter((version) => !this.unacknowledged.has(version));
  }

  private isOwn(version: number): boolean {
    return version % WRITERS === this.writer;
  }

  private nextIndex(op: 'read' | 'write'): number {
    this.sent[op] = (this.sent[op] + 1) % 2 ** 30;
    return this.sent[op];
  }

  private forgetOldest(): void {
    const { versions } = this.cluster.coordinator;
    if (versions.size <= MOST_VERSIONS_REMEMBERED) return;
    // In bulk, since finding a Map's first key grows slower with each deletion.
    for (const key of versions.keys()) {
      if (versions.size <= 0.9 * MOST_VERSIONS_REMEMBERED) return;
      versions.forget(key);
    }
  }
}

function describe({ outcome, trouble }: Exchange, failure: string): string {
  return outcome === 'timeout' ? 'The request timed out.' : `${failure} (${trouble ?? 'nodes are down'}).`;
}
