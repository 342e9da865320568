// Seeded schedules of what operators do to a lasting cluster, with clients at work throughout, for the history checker.
//
// A world has hosts numbered from 0, each with a disk of its own, and offers:
//   addresses, startHost(host), killHost(host), wipe(host), removeLabels(host)
//   disk(host): { pieces: [{ key, slot, version }], isCaughtUp }
//   gateway(scenario, addresses): { opened, kill(), get(key), put(key, text), delete(key), areAllUp() }
//   wait(steps), where a step is about one message's time; patienceSteps; startsWithoutHosts
// `opened` gives null or the words of a refusal. `get` gives text, null for 404 or undefined for 503; `put` and
// `delete` give true or undefined likewise, and `delete` may give null.

import { failuresSurvived } from '../../core/codes/layout.ts';
import { canDecode } from './decodable.ts';
import { diceOf } from './fault-schedules.ts';
import { GARBAGE, INITIAL, violationsOf } from './history.ts';
import { scenarioOf, service } from './scenario.ts';

const ABSENT = 'absent';
const KEYS = ['a', 'b', 'c'];
const SHAPES = [
  ['mds', 2, 1],
  ['mds', 3, 1],
  ['mds', 3, 1],
  ['mds', 3, 2],
  ['mds', 4, 2],
  ['mds', 5, 2],
  ['mds', 5, 3],
  ['repetition', 3, 1],
  ['repetition', 4, 2],
];

function clusterOf({ code, n, k, groups, spareNodes, quorum, writePolicy, readPolicy }) {
  const real = { service: service({ kind: 'none' }) };
  return scenarioOf({
    storage: { code, n, k, groups },
    cluster: { store: 'disk', nodes: n * groups + spareNodes, failureTimeoutSeconds: 1e9 },
    reads: { ...real, policy: readPolicy },
    writes: { ...real, policy: writePolicy, quorum: Math.min(n, Math.max(k, quorum)) },
  });
}

export function settingsOf(seed) {
  const { pick, whole } = diceOf(seed, 'test/operator/settings');
  const [code, n, k] = pick(SHAPES);
  const [groups, spareNodes] = pick([
    [1, 0],
    [1, 0],
    [1, 0],
    [1, 1],
    [n <= 3 ? 2 : 1, 0],
  ]);
  const [writePolicy, readPolicy] = [pick(['primary-secondary', 'parallel']), pick(['fork-join', 'random'])];
  return { code, n, k, groups, spareNodes, quorum: whole(k, n), writePolicy, readPolicy };
}

/** From 1: all of them where KOFN_SCHEDULES is `all`, and otherwise as many as fit into the usual run. */
export const seedsUpTo = (all, usual) =>
  Array.from({ length: process.env.KOFN_SCHEDULES === 'all' ? all : usual }, (_, index) => index + 1);

/** Enough for the layout with one piece more. */
export const hostsFor = ({ n, groups, spareNodes }) => (n + 1) * groups + spareNodes;

const contentOf = (value) => `${value};`.repeat(5);

class Schedule {
  history = [];
  violations = [];
  counts = { restarts: 0, wipes: 0, reorderings: 0, wrongLayouts: 0, adoptions: 0, reads: 0, writes: 0 };
  gateways = [];
  requests = [];
  down = new Set();
  /** Since the cluster was last whole. */
  wiped = new Set();
  isBeyondTolerance = false;
  tick = 0;

  constructor(seed, world) {
    this.world = world;
    this.dice = diceOf(seed, 'test/operator/steps');
    this.settings = settingsOf(seed);
    this.scenario = clusterOf(this.settings);
    this.hosts = [...world.addresses.keys()];
    this.order = this.hosts.slice(0, this.scenario.cluster.nodes);
    const { n, quorum } = this.settings;
    const survived = failuresSurvived(clusterOf({ ...this.settings, groups: 1 }));
    this.mostWipes = survived;
    /** q − k under an MDS code: the wipes that a write survives even before its other pieces have caught up. */
    this.toleratedWipes = quorum - (n - survived);
  }

  async play(steps) {
    const { pick, whole } = this.dice;
    await Promise.all(this.hosts.map((host) => this.world.startHost(host)));
    await this.startShakily();
    const actions = [
      ...['restartGateway', 'addGateway', 'toggleHost', 'toggleHost', 'wipe', 'wipe', 'wipeAtRest', 'wipeAtRest'],
      ...['wipeAtRest', 'reorder', 'wrongLayout', 'settle', 'adopt'],
    ];
    for (let step = 0; step < steps; step++) {
      await this.load();
      await this[pick(actions)]();
      if (whole(0, 1) === 0) await this.world.wait(whole(1, 60));
    }
    await this.load();
    await this.settle();
    // What a gateway remembers could hide what the nodes have lost.
    await this.killGateways();
    await this.settle();
    await this.killGateways();
  }

  /** Leaves its last requests under way. */
  async load() {
    const { pick, whole } = this.dice;
    for (let count = whole(1, 3); count > 0 && this.gateways.length > 0; count--) {
      const op = pick(['get', 'get', 'get', 'put', 'put', 'put', 'delete']);
      const request = this.request(pick(this.gateways), op, pick(KEYS));
      this.requests.push(request);
      await (whole(0, 2) === 0 ? this.world.wait(whole(1, 8)) : request);
    }
  }

  /** Every object at once. */
  async sweep(ops) {
    const [gateway] = this.gateways;
    await Promise.all(KEYS.toReversed().map((key) => this.request(gateway, this.dice.pick(ops), key)));
  }

  async request(gateway, op, key) {
    const entry = { op: op === 'get' ? 'read' : 'write', key, begin: this.tick++, end: Infinity, outcome: 'failed' };
    this.history.push(entry);
    let isOk = false;
    if (op === 'get') {
      const text = await gateway.get(key);
      const named = text?.split(';')[0];
      isOk = text !== undefined;
      entry.value = text === null ? ABSENT : text === contentOf(named) ? named : GARBAGE;
    } else {
      Object.assign(entry, { value: `${op} ${entry.begin}`, isDeletion: op === 'delete' });
      const answer = await (entry.isDeletion ? gateway.delete(key) : gateway.put(key, contentOf(entry.value)));
      isOk = answer !== undefined;
      // A DELETE that finds nothing writes nothing, and so is a read.
      if (answer === null) Object.assign(entry, { op: 'read', value: ABSENT, isDeletion: false });
    }
    if (isOk) this.counts[`${entry.op}s`]++;
    return Object.assign(entry, { end: this.tick++, outcome: isOk ? 'ok' : 'failed' });
  }

  start(scenario = this.scenario, order = this.order) {
    return this.world.gateway(
      scenario,
      order.map((host) => this.world.addresses[host]),
    );
  }

  /** Follows a refusal's advice, since empty hosts take whichever places they are first given. */
  async startGateway() {
    if (!this.world.startsWithoutHosts) await this.startHosts();
    let gateway = this.start();
    let refusal = await gateway.opened;
    const advised = /--hosts (\S+)\.$/.exec(refusal)?.[1];
    if (advised !== undefined) {
      this.order = advised.split(',').map((address) => this.world.addresses.indexOf(address));
      gateway = this.start();
      refusal = await gateway.opened;
    }
    if (refusal !== null) throw new Error(`The right start was refused: ${refusal}`);
    this.gateways.push(gateway);
  }

  /** Two gateways meet nodes without labels at once, and die somewhere on the way. */
  async startShakily() {
    const rivals = Array.from({ length: this.dice.whole(0, 2) }, () => this.start());
    await this.world.wait(this.dice.whole(1, 30));
    await Promise.all(rivals.map((gateway) => gateway.kill()));
    await this.settle();
  }

  async killGateways() {
    await Promise.all(this.gateways.splice(0).map((gateway) => gateway.kill()));
    await Promise.all(this.requests.splice(0));
  }

  async restartGateway() {
    this.counts.restarts++;
    await this.gateways.shift()?.kill();
    await this.startGateway();
  }

  /** A read is promised to see another running gateway's write only if q + k > n. */
  async addGateway() {
    const { n, k, quorum } = this.settings;
    await (quorum + k > n && this.gateways.length < 2 ? this.startGateway() : this.restartGateway());
  }

  async toggleHost(host = this.dice.pick(this.order)) {
    if (this.down.delete(host)) return this.world.startHost(host);
    this.down.add(host);
    await this.world.killHost(host);
  }

  async stopHost(host) {
    if (!this.down.has(host)) await this.toggleHost(host);
  }

  async startHosts() {
    await Promise.all([...this.down].map((host) => this.toggleHost(host)));
  }

  async wipe() {
    const host = this.dice.pick(this.order);
    if (!this.wiped.has(host) && this.wiped.size === this.mostWipes) return;
    await this.stopHost(host);
    const { pieces } = this.world.disk(host);
    this.world.wipe(host);
    this.wiped.add(host);
    this.counts.wipes++;
    this.isBeyondTolerance ||= this.wiped.size > this.toleratedWipes;
    // A write that was only on wiped nodes is gone, and nobody can know of it. It may have released those before it.
    const left = this.wiped.size < this.settings.quorum ? pieces : this.pieces();
    for (const { key, version } of pieces) {
      if (left.some((other) => other.key === key && other.version >= version)) continue;
      for (const entry of this.history) if (entry.key === key) entry.wipedAt ??= this.tick;
    }
    this.tick++;
    await this.toggleHost(host);
  }

  /** Some hosts may first miss a round of writes, and one may stay away after. Clients come before the repair ends. */
  async wipeAtRest() {
    const { pick, whole } = this.dice;
    const { n, quorum } = this.settings;
    if (whole(0, 1) === 0) for (let count = n - quorum; count > 0; count--) await this.stopHost(pick(this.order));
    await this.sweep(['put', 'put', 'delete']);
    await this.killGateways();
    await this.startHosts();
    for (let count = whole(1, this.mostWipes + 2); count > 0; count--) await this.wipe();
    if (whole(0, 2) === 0) await this.stopHost(pick(this.order));
    await (whole(0, 3) === 0 ? this.wrongLayout() : this.startGateway());
    await this.sweep(['get', 'put']);
  }

  async reorder() {
    this.counts.reorderings++;
    await (this.dice.whole(0, 1) === 0 ? this.killGateways() : this.settle());
    await this.startHosts();
    const ranks = this.order.map(() => this.dice.between(0, 1));
    const order = [...ranks.keys()].sort((a, b) => ranks[a] - ranks[b]).map((place) => this.order[place]);
    await this.startWrongly(this.scenario, order);
  }

  async wrongLayout() {
    this.counts.wrongLayouts++;
    await this.startHosts();
    const { n, k } = this.settings;
    const scenario = clusterOf({
      ...this.settings,
      code: 'mds',
      ...this.dice.pick([{ n: n + 1 }, { k: (k % n) + 1 }]),
    });
    const spare = this.hosts.filter((host) => !this.order.includes(host));
    await this.startWrongly(scenario, [...this.order, ...spare].slice(0, scenario.cluster.nodes));
  }

  /** A gateway that does start is used like any other, so that whatever it does shows in the history. */
  async startWrongly(scenario, order) {
    const gateway = this.start(scenario, order);
    if ((await gateway.opened) === null) {
      if (scenario === this.scenario) this.order = order;
      await this.killGateways();
      this.gateways.push(gateway);
      await this.load();
      await this.world.wait(60);
      await this.killGateways();
    }
    if (this.gateways.length === 0) await this.startGateway();
  }

  /** Leaves the data as the first release did. A node with no piece then passes for a wiped one. */
  async adopt() {
    this.counts.adoptions++;
    await this.settle();
    await this.killGateways();
    for (const host of this.order) {
      await this.toggleHost(host);
      this.world.removeLabels(host);
      this.isBeyondTolerance ||= this.world.disk(host).pieces.length === 0;
    }
    await this.startHosts();
    await this.startShakily();
  }

  /** With everything running, the cluster must become whole, and every object readable. */
  async settle() {
    await this.startHosts();
    if (this.gateways.length === 0) await this.startGateway();
    await Promise.all(this.requests.splice(0));
    for (let waited = 0; !(await this.isWhole()); waited += 10) {
      if (waited > this.world.patienceSteps) return this.violations.push({ kind: 'never repaired' });
      await this.world.wait(10);
    }
    this.wiped.clear();
    const reads = KEYS.map(async (key) => {
      const read = await this.request(this.gateways[0], 'get', key);
      read.wasDecodable = !this.isRightlyUnreadable(key, this.pieces());
    });
    await Promise.all(reads);
  }

  async isWhole() {
    for (const gateway of this.gateways) if (!(await gateway.areAllUp())) return false;
    if (!this.order.every((host) => this.world.disk(host).isCaughtUp)) return false;
    const pieces = this.pieces();
    const { n, groups, quorum } = this.settings;
    const isSafe = (slots) => slots.size >= n * (groups - 1) + quorum;
    return KEYS.every((key) => {
      const versions = slotsByVersion(pieces, key);
      return (
        versions.length === 0 || versions.some(isSafe) || this.isRightlyUnreadable(key, pieces) || !this.isOwed(key)
      );
    });
  }

  isOwed(key) {
    return this.history.some((entry) => entry.key === key && entry.op === 'write' && entry.outcome === 'ok');
  }

  /** Its first write was cut short, or more nodes were wiped than the quorum allows for. */
  isRightlyUnreadable(key, pieces) {
    const { n, groups } = this.settings;
    const [newest = new Set()] = slotsByVersion(pieces, key);
    const isDecodable = Array.from({ length: groups }).some((_, group) =>
      canDecode(this.settings, (piece) => newest.has(group * n + piece)),
    );
    const wasWiped = this.history.some((entry) => entry.key === key && entry.wipedAt !== undefined);
    const wasTried = this.history.some((entry) => entry.key === key && entry.op === 'write');
    return wasWiped || (wasTried && !isDecodable && (this.isBeyondTolerance || !this.isOwed(key)));
  }

  pieces() {
    return this.order.flatMap((host) => this.world.disk(host).pieces);
  }
}

/** Newest first. A node's note that it may once have held a version is no piece of it. */
function slotsByVersion(pieces, key) {
  const own = pieces.filter((piece) => piece.key === key);
  return [...new Set(own.map(({ version }) => version))]
    .sort((a, b) => b - a)
    .map(
      (version) => new Set(own.flatMap((piece) => (piece.version === version && piece.slot >= 0 ? [piece.slot] : []))),
    );
}

/** All deletions read alike, so a 404 is put down to the one that is hardest to fault. */
function bestDeletion(history, read) {
  const deletions = history.filter(({ key, isDeletion, begin }) => key === read.key && isDeletion && begin < read.end);
  const lastsUntil = ({ outcome, end }) => (outcome === 'ok' ? end : Number.MAX_VALUE);
  return deletions.sort((a, b) => lastsUntil(b) - lastsUntil(a))[0]?.value ?? INITIAL;
}

export async function playSchedule(seed, world, steps) {
  const schedule = new Schedule(seed, world);
  await schedule.play(steps);
  const { history, violations, counts } = schedule;
  for (const entry of history) if (entry.value === ABSENT) entry.value = bestDeletion(history, entry);
  violations.push(...violationsOf(history, { sent: history.length, hasOneCoordinator: false }));
  return { violations, counts, history };
}
