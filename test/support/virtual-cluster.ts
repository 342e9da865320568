// The product's nodes and gateways, short of HTTP, on a network and disks in memory. Import this before any of them.
import { afterAll, beforeAll, vi } from 'vitest';
import { InputError } from '../../core/errors.ts';
import { setupOf } from '../../services/client/cluster-plan.ts';
import { Admission } from '../../services/gateway/admission.ts';
import { LastingCluster } from '../../services/gateway/lasting-cluster.ts';
import { UnavailableError } from '../../services/gateway/object-client.ts';
import { NodeServer } from '../../services/node/node-server.ts';
import { MemoryStore } from '../../services/stores/memory-store.ts';
import { diceOf } from './fault-schedules.ts';
import { hostsFor, playSchedule, settingsOf } from './operator-schedules.ts';
import { inVirtualTime, sleep, timers } from './virtual-network.ts';

vi.mock('node:net', async (real) => ({ ...(await real()), ...(await import('./virtual-network.ts')).net }));
vi.mock('node:crypto', async (real) => ({ ...(await real()), ...(await import('./virtual-network.ts')).crypto }));
vi.mock('node:perf_hooks', async () => ({ performance: (await import('./virtual-network.ts')).performance }));
vi.mock('node:timers/promises', async () => ({ setTimeout: (await import('./virtual-network.ts')).sleep }));
vi.mock('../../services/stores/open-store.ts', () => ({
  openStore: async (_kind, { disk }, { node }) => disk.get(node) ?? disk.add(node),
}));
vi.mock('../../services/runtime-tuning.ts', () => ({ compileSooner() {}, keepFreedMemory() {} }));

beforeAll(() => {
  for (const [name, stand] of Object.entries(timers)) vi.stubGlobal(name, stand);
});
afterAll(() => vi.unstubAllGlobals());

/** A store for each node, which outlives the process. */
class Disk extends Map {
  add(node) {
    const neighbours = async () =>
      [...this].map(([other, { label, entriesByKey }]) => ({ node: other, label, hasPieces: entriesByKey.size > 0 }));
    return this.set(node, Object.assign(new MemoryStore(), { neighbours, async close() {} })).get(node);
  }
}

function gatewayOn(scenario, addresses) {
  const setup = setupOf(scenario, { namespace: 'objects', isTemporary: false, peerAddresses: addresses });
  const lasting = new LastingCluster(scenario, { addresses, token: undefined, setup });
  const { cluster, client } = lasting;
  const orUnavailable = (error) => {
    if (!(error instanceof UnavailableError)) throw error;
  };
  const refused = (error) => {
    lasting.close();
    if (!(error instanceof InputError)) throw error;
    return error.message;
  };
  // A gateway gives its first repair a moment, and with three objects clients would then never meet one.
  const untilAdmitted = () =>
    new Promise((resolve, reject) => {
      const { admission } = lasting;
      admission.open = () => Admission.prototype.open.call(admission).then(resolve);
      lasting.open().catch(reject);
    });
  return {
    opened: cluster
      .whenAllUp(0.03)
      .then(untilAdmitted)
      .then(() => null, refused),
    kill: () => lasting.close(),
    areAllUp: () => cluster.nodesUp().every(Boolean) && lasting.roster.isCaughtUp.every(Boolean),
    get: (key) => client.get(key).then((parts) => parts && `${Buffer.concat(parts)}`, orUnavailable),
    put: (key, text) => client.put(key, Buffer.from(text)).then(() => true, orUnavailable),
    delete: (key) => client.put(key, null).then(() => true, orUnavailable),
  };
}

function virtualWorld(hostCount) {
  const disks = Array.from({ length: hostCount }, () => new Disk());
  const servers = [];
  return {
    addresses: disks.map((_, host) => `127.0.0.1:${host + 1}`),
    startsWithoutHosts: true,
    patienceSteps: 3000,
    wait: sleep,
    gateway: gatewayOn,
    async startHost(host) {
      servers[host] = await NodeServer.start({ host: '127.0.0.1', port: host + 1, stores: { disk: disks[host] } });
    },
    killHost: (host) => servers[host].close(),
    wipe(host) {
      disks[host] = new Disk();
    },
    removeLabels(host) {
      for (const store of disks[host].values()) store.label = undefined;
    },
    disk(host) {
      const stores = [...disks[host].values()];
      return {
        pieces: stores.flatMap(({ entriesByKey }) =>
          [...entriesByKey].flatMap(([key, entries]) => entries.map(({ slot, version }) => ({ key, slot, version }))),
        ),
        isCaughtUp: stores.some(({ label }) => label?.includes('"isCaughtUp":true')),
      };
    },
  };
}

const STEPS = 5;

export function playVirtually(seed) {
  const world = virtualWorld(hostsFor(settingsOf(seed)));
  return inVirtualTime(diceOf(seed, 'test/network'), () => playSchedule(seed, world, STEPS));
}
