import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Registry } from '../../services/membership/registry.ts';
import { eventually, experimentFile, runKofn, scratchFolder, startKofn } from '../support/cli.ts';
import { startRedis } from '../support/redis.ts';

async function redisForTest(options) {
  const redis = await startRedis(options);
  onTestFinished(redis.stop);
  return redis;
}

async function startNode(url, flags = []) {
  const node = startKofn(['node', '--port', '0', '--redis', url, '--advertise', '127.0.0.1', ...flags]);
  return { ...node, address: (await node.said(/Node listening on (\S+)/))[1] };
}

async function listedAt(url) {
  const registry = await Registry.open(url, undefined);
  const { members } = await registry.list().finally(() => registry.close());
  return members.map(({ address }) => address);
}

test('a node lists itself again after Redis has restarted, and leaves the list when it stops', async () => {
  const redis = await redisForTest();
  const node = await startNode(redis.url);
  await redis.stop();
  await node.said(/Warning: Cannot use Redis .* serves on/);
  await redisForTest({ port: Number(new URL(redis.url).port) });
  await node.said(/Listed in Redis again/);
  expect(await listedAt(redis.url)).toEqual([node.address]);
  node.child.kill('SIGTERM');
  expect((await node.ended).code).toBe(0);
  expect(await listedAt(redis.url)).toEqual([]);
});

test('a wrong Redis password is named as the cause, and not shown', async () => {
  const { url } = await redisForTest({ settings: ['--requirepass', 'right'] });
  const withPassword = url.replace('//', '//:hunter2@');
  const { code, stderr } = await runKofn(['node', '--port', '0', '--redis', withPassword, '--advertise', '127.0.0.1']);
  expect(code).toBe(1);
  expect(stderr).toMatch(/Cannot use Redis at 127\S+: WRONGPASS/);
  expect(stderr).not.toContain('hunter2');
});

test('a gateway finds each node at its data, after hosts have moved, joined and died', async () => {
  const { url } = await redisForTest();
  const folder = scratchFolder();
  const file = experimentFile(folder, {
    storage: { n: 3, k: 2 },
    cluster: { store: 'disk' },
    reads: { rate: '1/s', service: { distribution: 'none' } },
  });
  const startAt = async (name) => ({ name, ...(await startNode(url, ['--data', join(folder, name)])) });
  const startGateway = async () => {
    const gateway = startKofn(['gateway', file, '--port', '0', '--redis', url]);
    const [, base] = await gateway.said(/Gateway listening on (\S+)/);
    return { ...gateway, base, nodes: (await (await fetch(`${base}/cluster`)).json()).nodes };
  };
  const namesAt = (gateway, hosts) =>
    gateway.nodes.map(({ address }) => hosts.find((host) => host.address === address)?.name);
  const body = randomBytes(10_000);

  const before = await Promise.all(['a', 'b', 'c'].map(startAt));
  const first = await startGateway();
  expect((await fetch(`${first.base}/objects/x`, { method: 'PUT', body })).status).toBe(204);
  for (const { child } of [first, ...before]) child.kill('SIGKILL');
  await Promise.all([first, ...before].map(({ ended }) => ended));

  const after = await Promise.all(['d', 'c', 'e', 'a'].map(startAt));
  const second = await startGateway();
  expect(namesAt(second, after)).toEqual(namesAt(first, before).map((name) => (name === 'b' ? undefined : name)));
  expect(body.equals(Buffer.from(await (await fetch(`${second.base}/objects/x`)).arrayBuffer()))).toBe(true);

  await eventually(async () => (await listedAt(url)).length === 4, 'the old entries to expire');
  const resized = await runKofn(['gateway', file, '--port', '0', '--redis', url, '--set', 'storage.n=4']);
  expect(resized.code).toBe(2);
  expect(resized.stderr).toMatch(/remembers a cluster on 3 hosts.*delete the key kofn:seats/);
});
