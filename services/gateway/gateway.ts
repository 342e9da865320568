import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import fastify, { type FastifyError, type FastifyInstance } from 'fastify';
import { OutageError } from '../../core/errors.ts';
import { LIMITS } from '../../core/limits.ts';
import type { Scenario } from '../../core/scenario.ts';
import { checkAccess, formatAddress, HttpError, requireTokenBeyondLoopback } from '../access.ts';
import type { ClusterPlan } from '../client/cluster-plan.ts';
import type { LiveCluster } from '../client/live-cluster.ts';
import { EventLog } from '../event-log.ts';
import { ClusterMetrics, type ModelFigure } from '../metrics/cluster-metrics.ts';
import { addHealthSeries } from '../metrics/health-metrics.ts';
import { CONTENT_TYPE } from '../metrics/metrics-server.ts';
import { RequestMeter } from '../metrics/request-metrics.ts';
import { keepFreedMemory } from '../runtime-tuning.ts';
import { briefly, unlessAborted } from '../waiting.ts';
import { Health } from './health.ts';
import type { Registrar } from './identity.ts';
import { LastingCluster } from './lasting-cluster.ts';
import { UnavailableError } from './object-client.ts';
import { addObjectRoutes } from './object-routes.ts';
import { servedWorkloadOf } from './workload.ts';

export interface GatewayOptions {
  scenario: Scenario;
  plan: ClusterPlan;
  host: string;
  /** 0 picks a free one. */
  port: number;
  /** What HTTP clients must show. */
  token: string | undefined;
  /** What the formulas say of the scenario, for `/metrics`. */
  model?: ModelFigure[];
  registrar?: Registrar;
  /** For nodes that run on this machine. */
  pidOf?(node: number): number | undefined;
  /** Takes a line for each event. */
  report?(line: string): void;
  /** Gives up a start that is still waiting for its nodes. */
  signal?: AbortSignal;
}

export interface Gateway {
  url: string;
  close(): Promise<void>;
}

const CONNECT_SECONDS = 10;
/** A client that stalls in mid-transfer would hold its object's memory for good. */
const SILENT_CLIENT_MS = 60_000;

/** The load generator's own coordinator, behind HTTP. */
export async function startGateway(options: GatewayOptions): Promise<Gateway> {
  const { scenario, plan, host, port } = options;
  requireTokenBeyondLoopback(host, options.token);
  keepFreedMemory();
  const lasting = new LastingCluster(scenario, plan, options.registrar);
  const { cluster, client } = lasting;
  const log = new EventLog(options.report);
  const health = new Health(lasting.roster, log);
  const app = createApp(options.token);
  const metrics = new ClusterMetrics();
  metrics.expect(options.model ?? []);
  metrics.watch(cluster);
  addHealthSeries(metrics.registry, () => health.reading());
  addObjectRoutes(app, client, health, new RequestMeter(metrics.requests, scenario.run.timeoutSeconds));
  app.get('/metrics', async (_request, reply) => reply.type(CONTENT_TYPE).send(await metrics.scrape()));
  app.get('/workload', async () => servedWorkloadOf(scenario));
  addClusterRoutes(app, cluster, health, options);
  const close = async (): Promise<void> => {
    log.close();
    health.close();
    lasting.close();
    await briefly(app.close());
  };
  try {
    await unlessAborted(options.signal, open(lasting));
    await app.listen({ host, port });
    health.start();
    return { url: `http://${formatAddress(host, (app.server.address() as AddressInfo).port)}`, close };
  } catch (error) {
    await close();
    throw error;
  }
}

/** Throws if a node refuses, or if no store at all can be opened, which is a mistake more likely than an outage. */
async function open(lasting: LastingCluster): Promise<void> {
  const { cluster } = lasting;
  await Promise.race([cluster.whenAllUp(CONNECT_SECONDS), sleep(1000 * CONNECT_SECONDS, null, { ref: false })]);
  const failures = cluster.nodesUp().map((_, node) => cluster.whyDown(node));
  if (failures.every((failure) => failure instanceof OutageError)) throw failures[0];
  await lasting.open();
}

function createApp(token: string | undefined): FastifyInstance {
  const app = fastify({
    forceCloseConnections: true,
    connectionTimeout: SILENT_CLIENT_MS,
    routerOptions: { maxParamLength: 4 * LIMITS.keyBytes },
  });
  app.server.maxConnections = LIMITS.connections;
  // An object is bytes whatever its Content-Type says, so its route reads the body itself.
  for (const method of ['PUT', 'DELETE']) app.addHttpMethod(method, { hasBody: false, overrideExisting: true });
  app.addHook('onRequest', async (request, reply) => {
    reply.raw.on('timeout', () => {
      const isWaitingForCluster = request.raw.complete && !reply.raw.headersSent;
      if (!isWaitingForCluster) reply.raw.destroy();
    });
    if (request.routeOptions.url !== '/healthz') checkAccess(request.raw, token);
  });
  app.setErrorHandler((error: FastifyError, _request, reply) => {
    const status = error instanceof UnavailableError ? 503 : (error.statusCode ?? 500);
    if (status === 401) reply.header('www-authenticate', 'Bearer');
    if (status === 413) reply.header('connection', 'close');
    reply.code(status).send({ error: error.message });
  });
  return app;
}

function addClusterRoutes(
  app: FastifyInstance,
  cluster: LiveCluster,
  health: Health,
  { plan, pidOf }: GatewayOptions,
): void {
  app.get('/cluster', async () => ({
    nodes: cluster.nodesUp().map((up, id) => ({
      id,
      address: plan.addresses[id],
      up,
      pid: pidOf?.(id),
      catchingUp: health.nodes.isCatchingUp(id) || undefined,
      trouble: health.nodes.troubleOf(id, 'read') ?? health.nodes.troubleOf(id, 'write'),
    })),
    ...health.reading(),
  }));
  app.get<{ Querystring: { for?: unknown } }>('/healthz', async ({ query }, reply) => {
    const { for: wanted = 'reads' } = query;
    if (wanted !== 'reads' && wanted !== 'writes') throw new HttpError(400, 'Ask ?for=reads or ?for=writes.');
    const { canRead, canWrite } = health.reading();
    const ready = wanted === 'reads' ? canRead : canWrite;
    return reply.code(ready ? 200 : 503).send({ ready, canRead, canWrite });
  });
}
