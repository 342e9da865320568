import { quorumOf } from '../../core/codes/layout.ts';
import type { Scenario } from '../../core/scenario.ts';
import type { LiveCluster } from '../client/live-cluster.ts';
import type { Identity, Label } from '../label.ts';
import { oneAtATime } from '../waiting.ts';
import { mayHoldQuorum } from './identity.ts';
import type { LabelledNode } from './labelled-node.ts';

/** What a gateway knows of each node: whether it takes part, and whether it has caught up. */
export class Roster {
  /** By node. It is replaced on each change, so whoever holds it has the state of one moment. */
  isCaughtUp: readonly boolean[];
  /** By node, and replaced likewise: how often it has come back with a store that is not the one from before. */
  replacements: readonly number[];
  /** By node: why one that is in reach takes no part. */
  obstacles: ReadonlyMap<number, string> = new Map();
  /**
   * Whether every object has been repaired since the last node came. Until then one may lack what it should have, and
   * not know: it is a backup with its old label, or it missed writes under a lower quorum than today's.
   */
  isScrubbed = false;
  /** Of this gateway's writes. */
  readonly quorum: number;
  /** The fewest nodes that an acknowledged write may be on. An earlier gateway may have had a lower quorum. */
  leastQuorum: number;
  onAdmitted: () => void = () => {};
  identity: Identity | null = null;
  /** As last admitted. */
  readonly members = new Map<number, LabelledNode>();
  /** Labels are changed by one task at a time. */
  readonly inTurn = oneAtATime();

  constructor(
    readonly scenario: Scenario,
    readonly cluster: LiveCluster,
  ) {
    this.isCaughtUp = cluster.nodesUp().map(() => false);
    this.replacements = cluster.nodesUp().map(() => 0);
    this.quorum = quorumOf(scenario);
    this.leastQuorum = this.quorum;
  }

  /** True of a cluster that was begun without some node, until that node has shown that it holds no earlier one. */
  get mayHavePast(): boolean {
    return this.identity === null || (this.identity.cluster !== null && !this.identity.hasMetAll);
  }

  /** Whether some acknowledged write may lie wholly on nodes that are down, or were wiped since. */
  get mayMissWrites(): boolean {
    const isUp = this.cluster.nodesUp();
    const isBlind = isUp.map((up, node) => !up || !this.isCaughtUp[node]);
    return isUp.includes(false) && mayHoldQuorum(this.scenario, isBlind, this.leastQuorum);
  }

  get nodesWithoutLabels(): number[] {
    return [...this.isCaughtUp.keys()].filter((node) => this.members.get(node)?.host.keepsLabels === false);
  }

  /** Lets these nodes take part. */
  seat(admitted: LabelledNode[]): void {
    for (const member of admitted) {
      const { node, label, isLabelStored, hasPieces } = member;
      const isReplaced = isLabelStored ? this.members.get(node)?.label?.store !== label?.store : !hasPieces;
      if (isReplaced) this.replacements = this.replacements.with(node, this.replacements[node] + 1);
      this.isCaughtUp = this.isCaughtUp.with(node, label?.isCaughtUp === true);
      this.members.set(node, member);
    }
    if (admitted.length === 0) return;
    this.isScrubbed = false;
    this.cluster.admit(admitted.map(({ node }) => node));
    this.onAdmitted();
  }

  /** Gives the function to call once this node has caught up. That does nothing if the node has been away meanwhile. */
  beginCatchUp(node: number): () => Promise<void> {
    const member = this.members.get(node) as LabelledNode;
    return () =>
      this.inTurn(async () => {
        if (member.host.link.isClosed) return;
        await member.amend({ isCaughtUp: true, knowsWhatItHolds: undefined });
        this.isCaughtUp = this.isCaughtUp.with(node, true);
      });
  }

  /** For when every object has been repaired on every node. A label that cannot be written only errs on the safe side. */
  noteAllRepaired(): Promise<void> {
    return this.inTurn(async () => {
      if (this.leastQuorum === this.quorum || !this.isScrubbed) return;
      this.leastQuorum = this.quorum;
      await Promise.allSettled([...this.members.values()].map((member) => member.amend(this.quorumInLabel())));
    });
  }

  knowsWhatItHolds(node: number): boolean {
    return this.members.get(node)?.label?.knowsWhatItHolds === true;
  }

  /** Has a node remember that it may once have held this version. */
  async noteDoubt(node: number, key: string, version: number): Promise<void> {
    const { host } = this.members.get(node) as LabelledNode;
    if (host.keepsLabels) await host.link.call('doubt', { node, key, version });
  }

  /** Why these nodes cannot tell enough, and what to do about it. */
  explain(nodes: Iterable<number> = this.isCaughtUp.keys()): string {
    const distinct = [...new Set(nodes)].sort((a, b) => a - b);
    const away = distinct.filter((node) => !this.cluster.isUp(node) && !this.obstacles.has(node));
    const behind = distinct.filter((node) => this.cluster.isUp(node) && !this.isCaughtUp[node]);
    const list = (some: number[]): string => (some.length === 1 ? `node ${some} is` : `nodes ${some.join(', ')} are`);
    const states = [
      away.length > 0 && `${list(away)} down`,
      behind.length > 0 && `${list(behind)} new and not yet repaired`,
    ].filter(Boolean);
    return [
      states.length > 0 && `${states.join(', and ').replace('n', 'N')}.`,
      ...new Set(distinct.flatMap((node) => this.obstacles.get(node) ?? [])),
      away.length > 0
        ? 'Start each node that is down, or an empty one in its place if its data is lost.'
        : behind.length > 0 && 'Try again when the repair has ended.',
    ]
      .filter(Boolean)
      .join(' ');
  }

  quorumInLabel(): Pick<Label, 'quorum'> {
    return { quorum: this.leastQuorum < this.scenario.storage.n ? this.leastQuorum : undefined };
  }
}
