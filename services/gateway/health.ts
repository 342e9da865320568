import { failuresSurvived } from '../../core/codes/layout.ts';
import type { Operation } from '../../core/scenario.ts';
import { isHashed } from '../../core/scenario-facts.ts';
import type { LiveCluster } from '../client/live-cluster.ts';
import type { EventLog } from '../event-log.ts';
import type { HealthReading } from '../metrics/health-metrics.ts';
import { repeat } from '../waiting.ts';
import { DamageWatch } from './damage-watch.ts';
import { NodeWatch } from './node-watch.ts';
import { UnavailableError } from './object-client.ts';
import type { Roster } from './roster.ts';

const TICK_MS = 100;
const MAX_NODES_NAMED = 3;

/** What a gateway knows of its cluster's state: whether requests would succeed, and why one did not. */
export class Health {
  readonly nodes: NodeWatch;
  private readonly cluster: LiveCluster;
  private readonly objects: DamageWatch;
  private readonly nodeIds: number[];
  private readonly loggedAble = { read: true, write: true };
  private stopTicking = (): void => {};

  constructor(
    private readonly roster: Roster,
    private readonly log: EventLog,
  ) {
    const { cluster } = roster;
    this.cluster = cluster;
    this.nodes = new NodeWatch(roster, log);
    this.objects = new DamageWatch(roster, log);
    this.nodeIds = [...cluster.nodesUp().keys()];
    cluster.onTaskEnded = (task, reply, status) => {
      this.nodes.taskEnded(task, reply, status);
      this.objects.taskEnded(task, status);
    };
  }

  /** Once the nodes have had their time to connect. */
  start(): void {
    const { cluster, nodes, objects } = this;
    const changed = (node: number): void => {
      nodes.look(node);
      objects.nodesChanged();
    };
    const old = this.roster.nodesWithoutLabels.join(', ');
    if (old !== '') {
      this.log.note(
        'labels',
        `Warning: the kofn of nodes ${old} keeps no labels, so their order cannot be checked. Upgrade it.`,
      );
    }
    cluster.onNodeDown = changed;
    cluster.onNodeUp = changed;
    this.tick();
    this.stopTicking = repeat(TICK_MS, async () => this.tick());
  }

  close(): void {
    this.stopTicking();
  }

  reading(): HealthReading {
    const { damage, isRepairing, rottenPieces } = this.objects;
    return {
      canRead: this.canServe('read'),
      canWrite: this.canServe('write'),
      objects: { degraded: damage?.degraded ?? null, unreadable: damage?.unreadable ?? null },
      repair: {
        running: isRepairing,
        pendingPieces: damage?.pendingPieces ?? null,
        rebuiltPieces: this.cluster.repairedPieces,
        rottenPieces,
      },
    };
  }

  /** Runs a request. One that fails for want of nodes is logged, and its error names them. */
  async serve<T>(op: Operation, key: string, request: () => Promise<T>): Promise<T> {
    try {
      return await (op === 'read' ? request() : this.objects.whileWriting(key, request));
    } catch (error) {
      if (!(error instanceof UnavailableError)) throw error;
      error.message = [error.message, ...this.causesOf(op, this.cluster.nodesOf(key), error.message)].join(' ');
      const event = op === 'read' ? 'is unreadable' : 'was not written';
      this.log.note(op, `Object ${JSON.stringify(key)} ${event}. ${error.message}`);
      throw error;
    }
  }

  private tick(): void {
    for (const node of this.nodeIds) this.nodes.look(node);
    this.objects.tick();
    for (const op of ['read', 'write'] as const) {
      const isAble = this.canServe(op);
      if (isAble === this.loggedAble[op]) continue;
      this.loggedAble[op] = isAble;
      const failing = `Too few nodes work for ${op}s.${op === 'write' ? ` ${this.quorumRule()}` : ''}`;
      this.log.note('service', isAble ? `Enough nodes work for ${op}s again.` : failing);
    }
  }

  private canServe(op: Operation): boolean {
    const { nodes: watch } = this;
    const { scenario, quorum } = this.roster;
    const { n, placement } = scenario.storage;
    // A request that must ask which version is the newest then gets no answer.
    if (this.roster.mayMissWrites) return false;
    const areAllReadable = this.objects.damage?.unreadable === 0;
    // Until the objects are counted, a new store is taken to lack whichever this gateway has seen.
    const mayLackPieces = this.objects.damage === null ? this.cluster.versions.size > 0 : !areAllReadable;
    const hasData = (node: number): boolean => op === 'write' || !mayLackPieces || !watch.isCatchingUp(node);
    const works = this.nodeIds.map((node) => watch.troubleOf(node, op) === undefined && hasData(node));
    if (!isHashed(scenario)) {
      const nodes = this.cluster.nodesOf('');
      const has = (slot: number): boolean => works[nodes[slot]];
      return op === 'read' ? this.cluster.layout.canRead(has) : this.cluster.layout.isQuorum(quorum, has);
    }
    // Any key may come next, so a write is judged by the worst, and a read by the objects that there are.
    const failing = works.filter((isWorking) => !isWorking).length;
    const isSurvived = failing <= failuresSurvived(scenario);
    if (op === 'write') return isSurvived && failing <= (placement === 'random' ? 0 : n - quorum);
    const isCounted = this.cluster.nodesUp().every((isUp, node) => isUp === works[node]);
    return isSurvived || (isCounted && areAllReadable && works.length - failing >= scenario.storage.k);
  }

  private causesOf(op: Operation, holders: readonly number[], said: string): string[] {
    const troubles = [...new Set(holders)].flatMap((node) => {
      const trouble = this.nodes.troubleOf(node, op);
      return trouble === undefined ? [] : [{ node, trouble }];
    });
    const unsaid = troubles.filter(({ trouble }) => !said.includes(trouble.slice(0, -1)));
    const causes = unsaid.slice(0, MAX_NODES_NAMED).map(({ node, trouble }) => `Without node ${node}: ${trouble}`);
    const others = unsaid.slice(MAX_NODES_NAMED).map(({ node }) => `node ${node}`);
    if (others.length > 0) causes.push(`Also without ${others.join(', ')}.`);
    if (op === 'write' && troubles.length > 0) causes.push(this.quorumRule());
    return causes;
  }

  private quorumRule(): string {
    const { n, k } = this.roster.scenario.storage;
    const { quorum } = this.roster;
    const rule = `A write needs writes.quorum = ${quorum} of its ${n} pieces stored`;
    // A write must also hear from a node of every earlier quorum, which a minority cannot promise.
    const canBeLower = quorum > k && 2 * (quorum - 1) > n;
    return canBeLower ? `${rule}; a lower quorum lets writes go on with nodes down.` : `${rule}.`;
  }
}
