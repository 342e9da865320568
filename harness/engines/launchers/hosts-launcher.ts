import { InputError, messageOf } from '../../../core/errors.ts';
import type { Scenario, StoreKind } from '../../../core/scenario.ts';
import { parseAddress } from '../../../services/access.ts';
import { firstSeating, type Member, reseat } from '../../../services/membership/member.ts';
import type { Registry } from '../../../services/membership/registry.ts';
import { RefusedError } from '../../../services/wire/node-link.ts';
import { countOf } from '../../base/format.ts';
import { assignmentOn, type Launcher, type NodeHost } from './launcher.ts';
import { probeHost } from './probe.ts';

/** Where to look for `kofn node` processes. A list wins over Redis. */
export interface HostSource {
  hosts?: string;
  redis?: string;
  token: string | undefined;
}

interface Found {
  members: Member[];
  /** Says how many there are, and why not more. */
  account: string;
}

function firstRepeated(addresses: string[]): string | undefined {
  return addresses.find((address, index) => addresses.indexOf(address) !== index);
}

function fromList(list: string): Found {
  const addresses = list.split(/[\s,]+/).filter(Boolean);
  addresses.forEach(parseAddress);
  const repeated = firstRepeated(addresses);
  if (repeated !== undefined) {
    throw new InputError(`--hosts names ${repeated} twice. To put several nodes on a host, set cluster.processes.`);
  }
  const members = addresses.map((address) => ({ id: address, address }));
  return { members, account: `--hosts names ${countOf(members.length, 'host')}.` };
}

/** A host that died a moment ago is still listed, so each is asked. */
async function fromRegistry(registry: Registry, token: string | undefined): Promise<Found> {
  const listed = await registry.list();
  const failures = await Promise.all(listed.members.map(({ address }) => probeHost(address, token).catch(messageOf)));
  const members = listed.members.filter((_, index) => failures[index] === undefined);
  const silent = listed.members.length - members.length;
  const account = [
    `Redis at ${registry.server} lists ${countOf(members.length, 'host')} to use.`,
    silent > 0 && `It lists ${silent} more that cannot be used. ${failures.find(Boolean)}`,
    listed.strangers > 0 && `It lists ${listed.strangers} more with another token: check KOFN_TOKEN.`,
  ];
  return { members, account: account.filter(Boolean).join(' ') };
}

async function withRegistry<T>({ redis, token }: HostSource, work: (registry: Registry) => Promise<T>): Promise<T> {
  if (!redis) {
    throw new InputError('Say where the nodes are: --hosts HOST:PORT,HOST:PORT, or --redis URL to find them there.');
  }
  const registry = await (await import('../../../services/membership/registry.ts')).Registry.open(redis, token);
  try {
    return await work(registry);
  } finally {
    registry.close();
  }
}

function atLeast(count: number, { members, account }: Found): Member[] {
  if (members.length >= count) return members;
  throw new InputError(
    `The cluster needs ${countOf(count, 'host')}. ${account} Start more with \`kofn node\`, or let nodes share them with cluster.processes.`,
  );
}

const addressesOf = (members: Member[]): string[] => members.map(({ address }) => address);

/** The addresses of at least this many hosts: as listed, or in order of address. */
async function findHosts(source: HostSource, count: number): Promise<string[]> {
  const found =
    source.hosts === undefined
      ? await withRegistry(source, (registry) => fromRegistry(registry, source.token))
      : fromList(source.hosts);
  return addressesOf(atLeast(count, found));
}

/** Exactly this many, for a cluster that holds data: each host keeps the place that it had before. */
export async function findLastingHosts(source: HostSource, count: number): Promise<string[]> {
  if (source.hosts !== undefined) return (await findHosts(source, count)).slice(0, count);
  return withRegistry(source, async (registry) => {
    const found = await fromRegistry(registry, source.token);
    const earlier = await registry.seats();
    if (earlier !== undefined && earlier.length !== count) {
      throw new InputError(
        `Redis at ${registry.server} remembers a cluster on ${countOf(earlier.length, 'host')}, and this one needs ${count}. To start afresh, delete the key ${registry.seatsKey}.`,
      );
    }
    const seats = earlier === undefined ? firstSeating(atLeast(count, found), count) : reseat(earlier, found.members);
    const shared = firstRepeated(addressesOf(seats));
    if (shared !== undefined) {
      throw new InputError(
        `A host has moved to ${shared}, whose earlier host is missing. Start that one, or a new one.`,
      );
    }
    await registry.saveSeats(seats);
    return addressesOf(seats);
  });
}

/** Uses `kofn node` processes that someone else has started, and leaves them running. */
export class HostsLauncher implements Launcher {
  readonly token: string | undefined;
  /** Kept, so that a host that joins midway does not move the later points of a sweep to other machines. */
  private addresses: string[] = [];

  constructor(private readonly source: HostSource) {
    this.token = source.token;
  }

  defaultHostCount({ nodes }: { nodes: number }): number {
    return nodes;
  }

  /** Refuses unless there are hosts for every one of these points, with its store. */
  async check(scenarios: Scenario[]): Promise<void> {
    const counts = new Map<StoreKind, number>();
    for (const scenario of scenarios) {
      const { store } = scenario.cluster;
      const count = new Set(assignmentOn(this, scenario)).size;
      counts.set(store, Math.max(count, counts.get(store) ?? 0));
    }
    for (const [store, count] of counts) await this.hosts(count, store);
  }

  async hosts(count: number, store?: StoreKind): Promise<NodeHost[]> {
    if (this.addresses.length < count) this.addresses = await findHosts(this.source, count);
    const wanted = this.addresses.slice(0, count);
    try {
      await Promise.all(wanted.map((address) => probeHost(address, this.token, store)));
    } catch (error) {
      this.addresses = [];
      throw error instanceof RefusedError ? new InputError(error.message) : error;
    }
    return wanted.map((address) => ({ address, peerAddress: address }));
  }

  async close(): Promise<void> {}
}
