import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { get } from 'node:http';
import { createServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { RunError } from '../../../../core/errors.ts';
import { waitFor } from '../../../../services/waiting.ts';

/** Below the ports that systems give to outgoing connections, one of which could take a stopped container's. */
const PORTS = { from: 20_000, to: 32_000 };
const MAX_TRIES = 1000;

const handedOut = new Set<number>();

async function isFree(port: number): Promise<boolean> {
  const server = createServer();
  try {
    await once(server.listen(port, '127.0.0.1'), 'listening');
  } catch {
    return false;
  }
  await once(server.close(), 'close');
  return true;
}

/** A port of 127.0.0.1 to publish a container on. One that the engine picked would change at each restart. */
export async function freePort(preferred?: number): Promise<number> {
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const port = (tries === 0 && preferred) || randomInt(PORTS.from, PORTS.to);
    if (handedOut.has(port)) continue;
    handedOut.add(port);
    if (await isFree(port)) return port;
  }
  throw new RunError(`Found no free port from ${PORTS.from} to ${PORTS.to} on 127.0.0.1.`);
}

const WAIT_SECONDS = 120;
const POLL_MS = 250;

export async function waitUntil(what: string, check: () => Promise<boolean>, signal?: AbortSignal): Promise<void> {
  let isOver = false;
  await waitFor({ what, seconds: WAIT_SECONDS, signal }, async () => {
    while (!isOver && !(await check())) await sleep(POLL_MS);
  }).finally(() => {
    isOver = true;
  });
}

/** Empty unless a service on 127.0.0.1 answers with success. Not by `fetch`, which fails under `ulimit -v`. */
async function pageAt(port: number, path: string): Promise<string> {
  try {
    const request = get({ host: '127.0.0.1', port, path, agent: false, signal: AbortSignal.timeout(2000) });
    request.on('error', () => {});
    const [response] = await once(request, 'response');
    const page = await text(response);
    return response.statusCode === 200 ? page : '';
  } catch {
    return '';
  }
}

/** Prometheus takes seconds to find a target and would miss the first point, and Grafana's start would disturb it. */
export async function whenMonitoring(
  { prometheus, grafana }: { prometheus: number; grafana?: number },
  signal?: AbortSignal,
): Promise<void> {
  const query = `/api/v1/query?query=${encodeURIComponent('up{job="harness"} == 1')}`;
  await waitUntil('Prometheus', async () => (await pageAt(prometheus, query)).includes('"value"'), signal);
  if (grafana !== undefined)
    await waitUntil('Grafana', async () => (await pageAt(grafana, '/api/health')) !== '', signal);
}
