import { randomUUID } from 'node:crypto';
import { quorumOf } from '../../core/codes/layout.ts';
import { InputError, messageOf } from '../../core/errors.ts';
import type { Scenario } from '../../core/scenario.ts';
import { isHashed } from '../../core/scenario-facts.ts';
import { type ClusterPlan, linkOptionsOf } from '../client/cluster-plan.ts';
import type { LiveCluster } from '../client/live-cluster.ts';
import type { Identity, Label } from '../label.ts';
import { isSameShape } from '../piece-record.ts';
import { oneAtATime } from '../waiting.ts';
import { firstIdentity, identityIn, mayHoldQuorum, type Registrar } from './identity.ts';
import { type Host, hearHost, type Link, Member, OvertakenError } from './member.ts';
import { misplacedHosts } from './seating.ts';

const RETRY_MS = 1000;

/**
 * Lets a node take part only once its data is known to belong in that place of this cluster, and knows which nodes
 * have caught up. Nothing is written to a node before that.
 */
export class Roster {
  /** By node. It is replaced on each change, so whoever holds it has the state of one moment. */
  isCaughtUp: readonly boolean[];
  /** By node, and replaced likewise: how often it has come back with a store that is not the one from before. */
  replacements: readonly number[];
  /** By node: why one that is in reach takes no part. */
  readonly obstacles = new Map<number, string>();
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
  private identity: Identity | null = null;
  /** As last admitted. */
  private readonly members = new Map<number, Member>();
  private readonly inTurn = oneAtATime();
  private isReviewWaiting = false;
  private isOpen = false;
  private retry: NodeJS.Timeout | undefined;

  constructor(
    readonly scenario: Scenario,
    readonly cluster: LiveCluster,
    private readonly plan: ClusterPlan,
    private readonly registrar?: Registrar,
  ) {
    this.isCaughtUp = plan.addresses.map(() => false);
    this.replacements = plan.addresses.map(() => 0);
    this.quorum = quorumOf(scenario);
    this.leastQuorum = this.quorum;
    cluster.onConnected = () => this.reviewSoon();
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
    return [...this.plan.addresses.keys()].filter((node) => this.members.get(node)?.host.keepsLabels === false);
  }

  /** Admits the nodes in reach. Throws, with nothing written, if any of them disagrees. */
  async open(): Promise<void> {
    this.isOpen = true;
    await this.inTurn(async () => {
      // Hosts answer at different moments, so labels that another gateway is writing can look like a disagreement.
      await this.review(true).catch(() => this.review(true));
    });
  }

  close(): void {
    this.isOpen = false;
    clearTimeout(this.retry);
  }

  /** Gives the function to call once this node has caught up. That does nothing if the node has been away meanwhile. */
  beginCatchUp(node: number): () => Promise<void> {
    const member = this.members.get(node) as Member;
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
    const { host } = this.members.get(node) as Member;
    if (host.keepsLabels) await host.link.call('doubt', { node, key, version });
  }

  /** Why these nodes cannot tell enough, and what to do about it. */
  explain(nodes: Iterable<number> = this.plan.addresses.keys()): string {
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

  private quorumInLabel(): Pick<Label, 'quorum'> {
    return { quorum: this.leastQuorum < this.scenario.storage.n ? this.leastQuorum : undefined };
  }

  private reviewSoon(): void {
    if (!this.isOpen || this.isReviewWaiting) return;
    this.isReviewWaiting = true;
    this.inTurn(async () => {
      this.isReviewWaiting = false;
      await this.review(false);
    });
  }

  private async review(isStart: boolean): Promise<void> {
    const obstacles = new Map<number, string>();
    try {
      await this.admitInReach(obstacles, isStart);
    } catch (error) {
      if (error instanceof OvertakenError) return this.review(isStart);
      if (isStart && error instanceof InputError) throw error;
      for (const node of this.waitingNodes()) obstacles.set(node, messageOf(error));
    }
    this.obstacles.clear();
    for (const [node, reason] of obstacles) this.obstacles.set(node, reason);
    clearTimeout(this.retry);
    if (obstacles.size > 0 && this.isOpen) this.retry = setTimeout(() => this.reviewSoon(), RETRY_MS).unref();
  }

  private waitingNodes(): number[] {
    return [...this.plan.addresses.keys()].filter((node) => this.cluster.linkTo(node) && !this.cluster.isUp(node));
  }

  private async admitInReach(obstacles: Map<number, string>, isStart: boolean): Promise<void> {
    const { scenario, registrar } = this;
    const refuse = (nodes: number[], reason: string): void => {
      if (isStart) throw new InputError(reason);
      for (const node of nodes) if (!this.cluster.isUp(node)) obstacles.set(node, reason);
    };
    const hosts = await this.hearHosts(obstacles);
    const labels = hosts.flatMap(({ held }) => held.flatMap(({ label }) => label ?? []));
    let identity = this.identity?.cluster ? this.identity : (identityIn(labels, scenario, registrar) ?? this.identity);
    const misplaced = misplacedHosts(hosts, this.plan.addresses);
    for (const [{ nodes }, reason] of misplaced) refuse(nodes, reason);

    const inPlace = hosts.filter((host) => !misplaced.has(host));
    const candidates = await this.examine(inPlace, obstacles);
    const isFirst = identity === null;
    identity ??= firstIdentity(
      {
        samples: candidates.flatMap(({ sample }) => sample ?? []),
        nodesHeld: new Set(hosts.flatMap(({ held }) => held.map(({ node }) => node))),
        isInReach: this.plan.addresses.map((_, node) => candidates.some((candidate) => candidate.node === node)),
        canAllKeepLabels: hosts.every(({ keepsLabels }) => keepsLabels),
      },
      scenario,
      registrar,
    );
    if (identity === null) {
      const reason = 'The nodes in reach cannot show whether this cluster is new, or what it holds.';
      for (const { node } of candidates) obstacles.set(node, reason);
      return;
    }
    for (const candidate of candidates) {
      const reason = await candidate.objectionTo(identity, this.cluster);
      if (reason !== null) refuse(candidate.host.nodes, reason);
    }

    const isNewCluster = isFirst && candidates.every(({ hasPieces }) => !hasPieces);
    const accepted = candidates.filter(({ node }) => !obstacles.has(node));
    await this.admit(accepted, { ...identity, home: registrar?.home ?? identity.home }, isNewCluster, obstacles);
    await this.noteAllMet();
    if (this.identity !== null) await registrar?.record(this.identity);
  }

  /** Every host in reach, since one that has long been admitted may hold what shows another to be out of place. */
  private async hearHosts(obstacles: Map<number, string>): Promise<Host[]> {
    const heard = [...new Set(this.plan.addresses)].map(async (address): Promise<Host[]> => {
      const nodes = linkOptionsOf(this.plan, address).hello.nodes.filter((node) => this.cluster.linkTo(node));
      const link = this.cluster.linkTo(nodes[0]);
      if (!link) return [];
      return this.orNote(hearHost(address, nodes, link), nodes, link, obstacles);
    });
    return (await Promise.all(heard)).flat();
  }

  private async examine(hosts: Host[], obstacles: Map<number, string>): Promise<Member[]> {
    const examined = hosts.map(async (host) => {
      const members: Member[] = [];
      for (const node of host.nodes.filter((node) => !this.cluster.isUp(node))) {
        members.push(...(await this.orNote(Member.examine(node, host, this.plan), [node], host.link, obstacles)));
      }
      return members;
    });
    return (await Promise.all(examined)).flat();
  }

  private async admit(
    candidates: Member[],
    identity: Identity,
    isNewCluster: boolean,
    obstacles: Map<number, string>,
  ): Promise<void> {
    for (const member of candidates)
      this.leastQuorum = Math.min(this.leastQuorum, member.labelIn(identity)?.quorum ?? this.quorum);
    const enrolled: Member[] = [];
    const enrol = async (member: Member): Promise<void> => {
      const own = member.labelIn(identity);
      const isInherited = own === null && this.isInherited(member, identity);
      const isCaughtUp = own?.isCaughtUp ?? (isNewCluster || (isInherited && !this.lacksObjects(member, candidates)));
      await member.enrol({
        ...identity,
        node: member.node,
        store: own?.store ?? randomUUID(),
        isCaughtUp,
        knowsWhatItHolds: (isInherited && !isCaughtUp) || own?.knowsWhatItHolds,
        ...this.quorumInLabel(),
        hasMetAll: identity.hasMetAll || own?.hasMetAll === true,
      });
      this.identity = identity;
      enrolled.push(member);
    };
    const attempt = (member: Member): Promise<unknown> =>
      this.orNote(enrol(member), [member.node], member.host.link, obstacles);
    // Gateways that begin a cluster at the same moment meet at its first node, and only one of them gets past it.
    const rest = [...candidates];
    while (this.identity === null && rest.length > 0) await attempt(rest.shift() as Member);
    await Promise.all(rest.map(attempt));

    const admitted = enrolled.filter(({ host }) => !host.link.isClosed);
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

  /**
   * Pieces from before there were labels are taken as they are, unless some are foreign. Once every node has had a
   * label, none is missing by right.
   */
  private isInherited({ node, host, sample }: Member, { cluster }: Identity): boolean {
    if (sample === undefined || sample.headers.some((header) => !isSameShape(header, this.scenario.storage)))
      return false;
    return host.keepsLabels ? cluster === null : this.isCaughtUp[node] || !this.members.has(node);
  }

  /** It may only have missed some writes, but a repair that was cut short looks the same. */
  private lacksObjects({ sample }: Member, candidates: Member[]): boolean {
    const holdsMore = (other: Member): boolean => (other.sample?.objectCount ?? 0) > (sample?.objectCount ?? 0);
    return !isHashed(this.scenario) && [...candidates, ...this.members.values()].some(holdsMore);
  }

  /** The first node that keeps a label settles the name of a cluster that has none yet. */
  private async noteAllMet(): Promise<void> {
    const { identity } = this;
    if (identity === null || !this.cluster.nodesUp().every(Boolean)) return;
    const members = [...this.members.values()]
      .filter(({ isLabelStored }) => isLabelStored)
      .sort((a, b) => a.node - b.node);
    if (members.length === 0) return;
    try {
      const { cluster } = await members[0].amend({ cluster: identity.cluster ?? randomUUID(), hasMetAll: true });
      this.identity = { ...identity, cluster, hasMetAll: true };
      await Promise.all(members.map((member) => member.amend({ cluster, hasMetAll: true })));
    } catch {
      // It is done again when a node returns, and by the next gateway.
    }
  }

  /** The result, or none with an obstacle for these nodes. A host that has gone is reviewed when it is back. */
  private async orNote<T>(work: Promise<T>, nodes: number[], link: Link, obstacles: Map<number, string>): Promise<T[]> {
    try {
      return [await work];
    } catch (error) {
      if (error instanceof OvertakenError) throw error;
      if (!link.isClosed) for (const node of nodes) if (!this.cluster.isUp(node)) obstacles.set(node, messageOf(error));
      return [];
    }
  }
}
