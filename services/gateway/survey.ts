import type { Layout } from '../../core/codes/layout.ts';
import { type Calls, DOUBT_SLOT } from '../wire/protocol.ts';
import type { Roster } from './roster.ts';

/**
 * What an object's holders say that they have of it. A node that has not caught up since it was wiped may have
 * acknowledged anything, so what it holds counts, and what it lacks does not.
 */
export class Survey {
  /** Slots whose node has answered. */
  readonly answeredSlots: number[] = [];
  /** The newest version that some holder knows to have been acknowledged. */
  floor = 0;
  /** Answered slots whose node had caught up when it was asked. */
  private readonly witnessSlots = new Set<number>();
  private readonly slotsByVersion = new Map<number, Set<number>>();
  /** Slots that may have held the version before their node was wiped. */
  private readonly doubtsByVersion = new Map<number, Set<number>>();

  private constructor(
    private readonly layout: Layout,
    private readonly quorum: number,
  ) {}

  /**
   * Asks every holder that is up, past its queue. Ends when all have answered or failed, or, in a scrubbed cluster, when
   * `isEnough` says so. With `checksNew`, nodes that have not caught up read their pieces, and leave out those that are of no use.
   */
  static take(
    roster: Roster,
    key: string,
    { isEnough, checksNew = false }: { isEnough?(survey: Survey): boolean; checksNew?: boolean } = {},
  ): Promise<Survey> {
    const { cluster, isCaughtUp, isScrubbed } = roster;
    const survey = new Survey(cluster.layout, roster.leastQuorum);
    const nodes = cluster.nodesOf(key);
    return new Promise((resolve) => {
      const answers = [...new Set(nodes)].map(async (node) => {
        if (!cluster.isUp(node)) return;
        const isWitness = isCaughtUp[node];
        const knowsWhatItHolds = roster.knowsWhatItHolds(node);
        const answer = await cluster.call(node, 'stat', { node, key, isChecked: checksNew && !isWitness });
        if (answer === undefined) return;
        survey.add(
          nodes.flatMap((holder, slot) => (holder === node ? [slot] : [])),
          answer,
          isWitness || (knowsWhatItHolds && answer.pieces.some(({ slot }) => slot >= 0)),
        );
        if (isScrubbed && isEnough?.(survey)) resolve(survey);
      });
      Promise.allSettled(answers).then(() => resolve(survey));
    });
  }

  /** Whether every write's quorum includes a witness that has answered. Then no acknowledged version is missed. */
  get meetsEveryQuorum(): boolean {
    return !this.layout.hasQuorumCount(this.quorum, (slot) => !this.witnessSlots.has(slot));
  }

  /** Whether nothing more can be learnt. When all have answered, a version that none of them holds is gone for good. */
  get isConclusive(): boolean {
    return this.meetsEveryQuorum || this.answeredSlots.length === this.layout.slots;
  }

  /** Newest first, without those known to be superseded. */
  versions(): number[] {
    const named = new Set([
      ...this.slotsByVersion.keys(),
      ...this.doubtsByVersion.keys(),
      ...(this.floor > 0 ? [this.floor] : []),
    ]);
    return [...named].filter((version) => version >= this.floor).sort((a, b) => b - a);
  }

  hasSuperseded(): boolean {
    return [...this.slotsByVersion.keys(), ...this.doubtsByVersion.keys()].some((version) => version < this.floor);
  }

  holds(slot: number, version: number): boolean {
    return this.slotsByVersion.get(version)?.has(slot) ?? false;
  }

  isDecodable(version: number): boolean {
    return this.layout.canRead((slot) => this.holds(slot, version));
  }

  /** False only if so many witnesses lack it that its write cannot have reached a quorum. */
  mayBeAcknowledged(version: number): boolean {
    const doubts = this.doubtsByVersion.get(version);
    const mayHaveHeld = (slot: number): boolean =>
      !this.witnessSlots.has(slot) || this.holds(slot, version) || doubts?.has(slot) === true;
    return version === this.floor || this.layout.hasQuorumCount(this.quorum, mayHaveHeld);
  }

  private add(slots: number[], { pieces, floor }: Calls['stat'][1], isWitness: boolean): void {
    this.answeredSlots.push(...slots);
    if (isWitness) for (const slot of slots) this.witnessSlots.add(slot);
    this.floor = Math.max(this.floor, floor);
    for (const { slot, version } of pieces) {
      const [byVersion, added] = slot === DOUBT_SLOT ? [this.doubtsByVersion, slots] : [this.slotsByVersion, [slot]];
      const known = byVersion.get(version) ?? new Set();
      for (const one of added) known.add(one);
      byVersion.set(version, known);
    }
  }
}
