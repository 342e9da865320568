// Deadlines count the ticks of an interval, so faking only that passes them at once, on real sockets.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { Deployment } from '../../../../harness/engines/live/deployment.ts';
import { measureNoise } from '../../../../harness/engines/live/host-noise.ts';
import { LiveFaults } from '../../../../harness/engines/live/live-faults.ts';
import { WorkMeter } from '../../../../harness/engines/live/work-meter.ts';
import { connectAll, preload } from '../../../../services/load/closed-loop.ts';
import { ObjectContents } from '../../../../services/load/object-contents.ts';
import { NodeServer } from '../../../../services/node/node-server.ts';
import { waitFor } from '../../../../services/waiting.ts';
import { scenarioOf } from '../../../support/scenario.ts';

beforeEach(() => void vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] }));
afterEach(() => void vi.useRealTimers());

const SLOW = { kind: 'slow', node: 0, atSeconds: 0, forSeconds: null, factor: 2 };
const oneNode = (failureTimeoutSeconds) =>
  scenarioOf({
    storage: { n: 1, k: 1 },
    cluster: { failureTimeoutSeconds },
    faults: [SLOW],
    run: { warmupSeconds: 0 },
  });

function deploy(scenario, address, signal = undefined) {
  const launcher = { defaultHostCount: () => 1, hosts: async () => [{ address, peerAddress: address }] };
  return Deployment.of(scenario, launcher, signal);
}

/** Takes connections and says nothing, as a stopped process's port does. */
async function frozenHost() {
  const sockets = [];
  const server = createServer((socket) => sockets.push(socket.on('error', () => {}))).listen(0, '127.0.0.1');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  await once(server, 'listening');
  return `127.0.0.1:${server.address().port}`;
}

/** What `waiting` ends with, once this much time has passed. */
async function after(seconds, waiting) {
  const ending = waiting.catch((error) => error);
  await vi.advanceTimersByTimeAsync(1000 * seconds);
  return ending;
}

async function takeFault(scenario, deployment) {
  const faults = new LiveFaults(scenario, deployment, new WorkMeter(deployment));
  const failures = [];
  faults.start(0, null, (error) => failures.push(error));
  await faults.stop();
  throw failures[0];
}

const STAGES = [
  ['connecting', 3600, 30, (scenario, { plan, signal }) => connectAll(scenario, plan, signal)],
  ['timing the network', 2, 10, (_, deployment) => measureNoise(deployment)],
  ['a slow fault', 2, 10, takeFault],
];

test.each(STAGES)('%s gives up on a frozen host, and names it', async (_, failureTimeoutSeconds, seconds, stage) => {
  const [scenario, address] = [oneNode(failureTimeoutSeconds), await frozenHost()];
  expect(await after(seconds + 1, stage(scenario, await deploy(scenario, address)))).toMatchObject({
    name: 'RunError',
    message: expect.stringContaining(`Waited ${seconds} s in vain for the node at ${address}`),
  });
});

test.each(STAGES)('%s ends at the signal, and the tear-down within 5 s', async (_, __, ___, stage) => {
  const [scenario, ctrlC] = [oneNode(3600), new AbortController()];
  const deployment = await deploy(scenario, await frozenHost(), ctrlC.signal);
  const waiting = stage(scenario, deployment);
  ctrlC.abort();
  await expect(waiting).rejects.toBe(ctrlC.signal.reason);
  expect(await after(6, deployment.close())).toBeUndefined();
});

test('storing the objects gives up on a node that answers pings, and ends no task', async () => {
  const node = await NodeServer.start({ host: '127.0.0.1', port: 0, token: undefined });
  onTestFinished(() => node.close());
  const scenario = oneNode(3600);
  const deployment = await deploy(scenario, node.address);
  await deployment.call(0, 'pace', { node: 0, pace: 0 });
  let onFirstObject = () => {};
  const hasBegun = new Promise((resolve) => {
    onFirstObject = resolve;
  });
  function* objects() {
    onFirstObject();
    yield 0;
  }
  const storing = preload(scenario, deployment.plan, objects(), new ObjectContents(scenario.storage.objectBytes));
  await hasBegun;
  expect((await after(31, storing)).message).toBe('Waited 30 s in vain for the nodes to store the objects.');
  await deployment.close();
  expect(node.clusters.size).toBe(0);
});

test('progress puts a deadline off', async () => {
  let [onProgress, isOver] = [null, false];
  const waiting = waitFor({ what: 'it', seconds: 10 }, (given) => new Promise(() => (onProgress = given))).catch(() => {
    isOver = true;
  });
  for (let step = 0; step < 5; step++) {
    await vi.advanceTimersByTimeAsync(9000);
    onProgress();
  }
  expect(isOver).toBe(false);
  await after(10, waiting);
  expect(isOver).toBe(true);
});

test('on Windows an alarm leaves a whole tick of 15.6 ms to spare, and takes no nap', async () => {
  vi.spyOn(process, 'platform', 'get').mockReturnValue('win32');
  onTestFinished(() => void vi.restoreAllMocks());
  vi.resetModules();
  const { Alarm, clockSeconds, sleepUntil } = await import('../../../../services/clock.ts');
  const [sleeps, naps] = [vi.spyOn(globalThis, 'setTimeout'), vi.spyOn(Atomics, 'wait')];
  const alarm = new Alarm(() => {});
  alarm.set(clockSeconds() + 1000);
  alarm.clear();
  expect(sleeps.mock.calls[0][1]).toBeLessThan(1_000_000 - 15.6);
  await sleepUntil(clockSeconds() + 0.02);
  expect(naps).not.toHaveBeenCalled();
});
