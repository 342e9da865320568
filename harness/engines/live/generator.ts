// One of several generators that share a point. It does what its leader asks, on a thread that does nothing else.
import type { MessagePort } from 'node:worker_threads';
import { messageOf, RunError } from '../../../core/errors.ts';
import { LIMITS } from '../../../core/limits.ts';
import type { Scenario } from '../../../core/scenario.ts';
import { ShareOfArrivals } from '../../../core/workload/shares.ts';
import { unseal } from '../../../services/access.ts';
import type { ClusterPlan } from '../../../services/client/cluster-plan.ts';
import { clockSeconds } from '../../../services/clock.ts';
import { connectAll, warmProcesses } from '../../../services/load/closed-loop.ts';
import type { EndedRequest } from '../../../services/load/load-generator.ts';
import { contentsOf } from '../../../services/load/object-contents.ts';
import { Deployment } from './deployment.ts';
import { type HostNoise, measureNoise } from './host-noise.ts';
import { bucketStation } from './outside/bucket-station.ts';
import { clusterSender, type Sender, sendFrom } from './sending.ts';
import type { Briefing, Call, ClusterSite, GeneratorCalls, Handover, Keys, Note, Station } from './team/protocol.ts';
import { RowBuffer } from './team/rows.ts';

const NOTE_EVERY_MS = 100;

function clusterStation(scenario: Scenario, site: ClusterSite, { token }: Keys, signal: AbortSignal): Station {
  const unsealed = unseal<ClusterPlan>(site.sealedPlan, token);
  if (unsealed === undefined) throw new RunError("its KOFN_TOKEN is not the command's. Give both that of the nodes");
  const plan = { ...unsealed, token };
  const deployment = Deployment.joining(plan, signal);
  let hangUp = (): void => {};
  return {
    async warm(generator): Promise<void> {
      // Any node process sets the cluster up when greeted, so one at the same address on another machine would serve.
      const stocked = await deployment.stockedHosts().finally(() => deployment.hangUp());
      const stranger = site.stockedHosts.find((address) => !stocked.includes(address));
      if (stranger !== undefined)
        throw new RunError(
          `the node that it reaches at ${stranger} lacks the command's objects. Give addresses that mean the same on every machine`,
        );
      await warmProcesses(scenario, plan, site.areNew, signal, generator);
    },
    async connect(): ReturnType<Station['connect']> {
      const contents = contentsOf(scenario);
      const cluster = await connectAll(scenario, plan, signal);
      hangUp = () => cluster.close();
      const noise = await measureNoise(deployment).finally(() => deployment.hangUp());
      return { sender: clusterSender(scenario, cluster, contents, noise), noise };
    },
    async leave(): Promise<Handover> {
      hangUp();
      return null;
    },
  };
}

/** Answers the calls that come through `port`, until that is closed. */
export function serveLeader(port: MessagePort, { scenario, keys, neighbours }: Briefing): void {
  const post = (note: Note): void => port.postMessage(note);
  const rows = new RowBuffer();
  const postRows = (): void => post({ kind: 'rows', ...rows.take() });
  const leaving = new AbortController();
  const { signal } = leaving;
  let finish = (): void => {};
  const over = new Promise<void>((resolve) => {
    finish = resolve;
  });
  const onCounted = (): void => {
    postRows();
    post({ kind: 'counted' });
  };
  let station: Station;
  let arrivals: ShareOfArrivals;
  let sender: Sender<EndedRequest, unknown>;

  const calls: GeneratorCalls = {
    warm({ generator, site }): Promise<void> {
      arrivals = new ShareOfArrivals(scenario, generator);
      station =
        site.kind === 'cluster'
          ? clusterStation(scenario, site, keys, signal)
          : bucketStation(scenario, site, keys, signal);
      return station.warm(generator);
    },
    async connect(): Promise<HostNoise> {
      const connected = await station.connect();
      sender = connected.sender;
      return connected.noise;
    },
    clock: clockSeconds,
    async send(originSeconds): ReturnType<GeneratorCalls['send']> {
      const lateSeconds = clockSeconds() - originSeconds;
      const share = { arrivals, neighbours, onCounted, over };
      const options = { listener: rows, mostRequests: 2 * LIMITS.liveRequests, share, signal };
      return { ...(await sendFrom(originSeconds, scenario, sender, options)), lateSeconds };
    },
    finish,
    async leave(): Promise<Handover> {
      leaving.abort();
      return (await station?.leave()) ?? null;
    },
  };

  port.on('message', async ({ id, name, argument }: Call) => {
    try {
      post({ kind: 'answer', id, value: await calls[name](argument as never) });
    } catch (error) {
      post({ kind: 'error', id, message: messageOf(error) });
    }
  });
  const ticker = setInterval(postRows, NOTE_EVERY_MS);
  port.on('close', () => clearInterval(ticker));
  postRows();
}
