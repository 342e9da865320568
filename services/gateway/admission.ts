import { randomUUID } from 'node:crypto';
import { InputError, messageOf } from '../../core/errors.ts';
import { isHashed } from '../../core/scenario-facts.ts';
import { type ClusterPlan, linkOptionsOf } from '../client/cluster-plan.ts';
import type { LiveCluster } from '../client/live-cluster.ts';
import type { Identity } from '../label.ts';
import { isSameShape } from '../piece-record.ts';
import { firstIdentity, identityIn, type Registrar } from './identity.ts';
import { type Host, hearHost, LabelledNode, type Link, OvertakenError } from './labelled-node.ts';
import type { Roster } from './roster.ts';
import { misplacedHosts } from './seating.ts';

const RETRY_MS = 1000;

/** Lets a node take part only once its data is known to belong in that place of this cluster. Nothing is written to it before. */
export class Admission {
  private readonly cluster: LiveCluster;
  /** Those that the review under way has found. */
  private obstacles = new Map<number, string>();
  private isReviewWaiting = false;
  private isOpen = false;
  private retry: NodeJS.Timeout | undefined;

  constructor(
    private readonly roster: Roster,
    private readonly plan: ClusterPlan,
    private readonly registrar?: Registrar,
  ) {
    this.cluster = roster.cluster;
    this.cluster.onConnected = () => this.reviewSoon();
  }

  /** Admits the nodes in reach. Throws, with nothing written, if any of them disagrees. */
  async open(): Promise<void> {
    this.isOpen = true;
    await this.roster.inTurn(async () => {
      // Hosts answer at different moments, so labels that another gateway is writing can look like a disagreement.
      await this.review(true).catch(() => this.review(true));
    });
  }

  close(): void {
    this.isOpen = false;
    clearTimeout(this.retry);
  }

  private reviewSoon(): void {
    if (!this.isOpen || this.isReviewWaiting) return;
    this.isReviewWaiting = true;
    this.roster.inTurn(async () => {
      this.isReviewWaiting = false;
      await this.review(false);
    });
  }

  private async review(isStart: boolean): Promise<void> {
    const obstacles = new Map<number, string>();
    this.obstacles = obstacles;
    try {
      await this.admitInReach(isStart);
    } catch (error) {
      if (error instanceof OvertakenError) return this.review(isStart);
      if (isStart && error instanceof InputError) throw error;
      const inReach = [...this.plan.addresses.keys()].filter((node) => this.cluster.linkTo(node));
      this.keepOut(inReach, messageOf(error));
    }
    this.roster.obstacles = obstacles;
    clearTimeout(this.retry);
    if (obstacles.size > 0 && this.isOpen) this.retry = setTimeout(() => this.reviewSoon(), RETRY_MS).unref();
  }

  private keepOut(nodes: number[], reason: string): void {
    for (const node of nodes) if (!this.cluster.isUp(node)) this.obstacles.set(node, reason);
  }

  private async admitInReach(isStart: boolean): Promise<void> {
    const { roster, registrar, obstacles } = this;
    const { scenario } = roster;
    const refuse = (nodes: number[], reason: string): void => {
      if (isStart) throw new InputError(reason);
      this.keepOut(nodes, reason);
    };
    const hosts = await this.hearHosts();
    const labels = hosts.flatMap(({ held }) => held.flatMap(({ label }) => label ?? []));
    let identity = roster.identity?.cluster
      ? roster.identity
      : (identityIn(labels, scenario, registrar) ?? roster.identity);
    const misplaced = misplacedHosts(hosts, this.plan.addresses);
    for (const [{ nodes }, reason] of misplaced) refuse(nodes, reason);

    const inPlace = hosts.filter((host) => !misplaced.has(host));
    const candidates = await this.examine(inPlace);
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
    await this.admit(accepted, { ...identity, home: registrar?.home ?? identity.home }, isNewCluster);
    await this.noteAllMet();
    if (roster.identity !== null) await registrar?.record(roster.identity);
  }

  /** Every host in reach, since one that has long been admitted may hold what shows another to be out of place. */
  private async hearHosts(): Promise<Host[]> {
    const heard = [...new Set(this.plan.addresses)].map(async (address): Promise<Host[]> => {
      const nodes = linkOptionsOf(this.plan, address).hello.nodes.filter((node) => this.cluster.linkTo(node));
      const link = this.cluster.linkTo(nodes[0]);
      if (!link) return [];
      return this.orNote(hearHost(address, nodes, link), nodes, link);
    });
    return (await Promise.all(heard)).flat();
  }

  private async examine(hosts: Host[]): Promise<LabelledNode[]> {
    const examined = hosts.map(async (host) => {
      const members: LabelledNode[] = [];
      for (const node of host.nodes.filter((node) => !this.cluster.isUp(node))) {
        members.push(...(await this.orNote(LabelledNode.examine(node, host, this.plan), [node], host.link)));
      }
      return members;
    });
    return (await Promise.all(examined)).flat();
  }

  private async admit(candidates: LabelledNode[], identity: Identity, isNewCluster: boolean): Promise<void> {
    const { roster } = this;
    for (const member of candidates)
      roster.leastQuorum = Math.min(roster.leastQuorum, member.labelIn(identity)?.quorum ?? roster.quorum);
    const enrolled: LabelledNode[] = [];
    const enrol = async (member: LabelledNode): Promise<void> => {
      const own = member.labelIn(identity);
      const isInherited = own === null && this.isInherited(member, identity);
      const isCaughtUp = own?.isCaughtUp ?? (isNewCluster || (isInherited && !this.lacksObjects(member, candidates)));
      await member.enrol({
        ...identity,
        node: member.node,
        store: own?.store ?? randomUUID(),
        isCaughtUp,
        knowsWhatItHolds: (isInherited && !isCaughtUp) || own?.knowsWhatItHolds,
        ...roster.quorumInLabel(),
        hasMetAll: identity.hasMetAll || own?.hasMetAll === true,
      });
      roster.identity = identity;
      enrolled.push(member);
    };
    const attempt = (member: LabelledNode): Promise<unknown> =>
      this.orNote(enrol(member), [member.node], member.host.link);
    // Gateways that begin a cluster at the same moment meet at its first node, and only one of them gets past it.
    const rest = [...candidates];
    while (roster.identity === null && rest.length > 0) await attempt(rest.shift() as LabelledNode);
    await Promise.all(rest.map(attempt));

    roster.seat(enrolled.filter(({ host }) => !host.link.isClosed));
  }

  /**
   * Pieces from before there were labels are taken as they are, unless some are foreign. Once every node has had a
   * label, none is missing by right.
   */
  private isInherited({ node, host, sample }: LabelledNode, { cluster }: Identity): boolean {
    if (sample === undefined || sample.headers.some((header) => !isSameShape(header, this.roster.scenario.storage)))
      return false;
    return host.keepsLabels ? cluster === null : this.roster.isCaughtUp[node] || !this.roster.members.has(node);
  }

  /** It may only have missed some writes, but a repair that was cut short looks the same. */
  private lacksObjects({ sample }: LabelledNode, candidates: LabelledNode[]): boolean {
    const holdsMore = (other: LabelledNode): boolean => (other.sample?.objectCount ?? 0) > (sample?.objectCount ?? 0);
    return !isHashed(this.roster.scenario) && [...candidates, ...this.roster.members.values()].some(holdsMore);
  }

  /** The first node that keeps a label settles the name of a cluster that has none yet. */
  private async noteAllMet(): Promise<void> {
    const { identity } = this.roster;
    if (identity === null || !this.cluster.nodesUp().every(Boolean)) return;
    const members = [...this.roster.members.values()]
      .filter(({ isLabelStored }) => isLabelStored)
      .sort((a, b) => a.node - b.node);
    if (members.length === 0) return;
    try {
      const { cluster } = await members[0].amend({ cluster: identity.cluster ?? randomUUID(), hasMetAll: true });
      this.roster.identity = { ...identity, cluster, hasMetAll: true };
      await Promise.all(members.map((member) => member.amend({ cluster, hasMetAll: true })));
    } catch {
      // It is done again when a node returns, and by the next gateway.
    }
  }

  /** The result, or none with an obstacle for these nodes. A host that has gone is reviewed when it is back. */
  private async orNote<T>(work: Promise<T>, nodes: number[], link: Link): Promise<T[]> {
    try {
      return [await work];
    } catch (error) {
      if (error instanceof OvertakenError) throw error;
      if (!link.isClosed) this.keepOut(nodes, messageOf(error));
      return [];
    }
  }
}
