import { expect, onTestFinished, test, vi } from 'vitest';
import { setupOf } from '../../../services/client/cluster-plan.ts';
import { connectAll } from '../../../services/load/closed-loop.ts';
import { NodeServer } from '../../../services/node/node-server.ts';
import { protocolFor } from '../../../services/wire/protocol.ts';
import { scenarioOf } from '../../support/scenario.ts';

// The nodes of this file are those of the release before.
vi.mock('../../../services/wire/protocol.ts', async (original) => ({ ...(await original()), PROTOCOL_VERSION: 2 }));

const faultOf = (kind) => ({ kind, node: 0, atSeconds: 1, forSeconds: null });
const RANGE = { bytes: 100, share: 1, from: 'all' };
const setupFor = (scenario, peerAddresses = []) =>
  setupOf(scenario, { namespace: 'test', isTemporary: true, peerAddresses });

async function connect(changes) {
  const server = await NodeServer.start({ host: '127.0.0.1', port: 0 });
  onTestFinished(() => server.close());
  const scenario = scenarioOf({
    storage: { n: 2, k: 1 },
    cluster: { concurrency: 2, failureTimeoutSeconds: 60 },
    ...changes,
  });
  const addresses = [server.address, server.address];
  const cluster = await connectAll(scenario, { addresses, setup: setupFor(scenario, addresses) });
  onTestFinished(() => cluster.close());
  return cluster;
}

test.each([
  [{}, 1],
  [{ faults: [faultOf('kill')], cluster: { hosts: 2, hostBytesPerSecond: 1e6 } }, 1],
  [{ cluster: { concurrency: 2 } }, 2],
  [{ faults: [faultOf('lose')] }, 3],
  [{ reads: { range: RANGE } }, 3],
  [{ trace: { sizeFactors: [1] } }, 3],
])('a run with %j says protocol %i', (changes, protocol) => {
  expect(protocolFor(setupFor(scenarioOf(changes)))).toBe(protocol);
});

test('a node of protocol 2 refuses a run with a loss or with ranges, and serves one without', async () => {
  for (const changes of [{ faults: [faultOf('lose')] }, { reads: { range: RANGE } }])
    await expect(connect(changes)).rejects.toThrow('it speaks protocol 2, not 3. Run the same kofn on both sides.');
  expect((await connect({ faults: [faultOf('cut-off')] })).nodesUp()).toEqual([true, true]);
});

test('a lost node that connects again is no spare until it has been wiped', async () => {
  const cluster = await connect({});
  cluster.lose([0], 0);
  cluster.admit([0]);
  expect(cluster.isUp(0)).toBe(false);
  cluster.expectSpare(0);
  cluster.admit([0]);
  expect(cluster.isUp(0)).toBe(true);
});
