// What a rebuild promises, judged by the pieces that the simulated nodes really hold.
import { NOWHERE } from '../../../core/placement.ts';
import { canDecode } from '../../support/decodable.ts';

const TOUCH_SECONDS = 1e-9;

/** Calls `before` ahead of each call of this one object's method. */
function tap(owner, method, before) {
  const original = owner[method];
  owner[method] = (...args) => {
    before(...args);
    return original.apply(owner, args);
  };
}

function mostOf(values) {
  return Math.max(0, ...values.map((value) => values.filter((other) => other === value).length));
}

function watchThrottles({ groupsPerNode, objectsAtOnce, pauseSeconds }, { mover }, report) {
  const lastStartSeconds = new Map();
  tap(mover, 'start', (errand, nowSeconds) => {
    const { key, job } = errand;
    const errands = [errand, ...mover.errands.values()];
    if (errands.filter((each) => each.job.group === job.group).length > objectsAtOnce) report('too many objects', key);
    const jobs = [...new Set(errands.map((each) => each.job))].filter(({ isDropped }) => !isDropped);
    const targets = jobs.flatMap(({ group }) => [...new Set(group.moves.map(({ target }) => target))]);
    if (Math.max(mostOf(jobs.map(({ leader }) => leader)), mostOf(targets)) > groupsPerNode)
      report('too many groups', key);
    if (nowSeconds < (lastStartSeconds.get(job.leader) ?? 0) + pauseSeconds - TOUCH_SECONDS) report('no pause', key);
    lastStartSeconds.set(job.leader, nowSeconds);
  });
}

/** Whether a group's nodes are as far apart as they were placed, or where the map wants them. */
function isWellPlaced({ storage, cluster }, placed, holders, mapped) {
  const nodes = holders.filter((node) => node !== NOWHERE);
  if (mapped !== undefined) {
    const [got, wanted] = [holders, mapped].map((list) => (storage.k === 1 ? list.toSorted() : list));
    return mapped.includes(NOWHERE) || got.join() === wanted.join();
  }
  if (cluster.recovery.onto === 'spare') return holders.join() === placed.join();
  const size = storage.failureDomain === 'host' ? cluster.nodes / cluster.hosts : 1;
  const mostTogether = (list) => mostOf(list.map((node) => Math.floor(node / size)));
  const isAlone = (node) => placed.includes(node) || nodes.indexOf(node) === nodes.lastIndexOf(node);
  return nodes.every(isAlone) && mostTogether(nodes) <= mostTogether(placed);
}

/** Whether the failure domain leaves a node for one more piece. */
function hasRoom({ storage, cluster, faults }, holders) {
  const size = storage.failureDomain === 'host' ? cluster.nodes / cluster.hosts : 1;
  const inDomainOf = (node) => holders.filter((other) => Math.floor(other / size) === Math.floor(node / size)).length;
  return [...Array(cluster.nodes).keys()].some(
    (node) =>
      !holders.includes(node) &&
      !faults.some((fault) => fault.kind === 'lose' && fault.node === node) &&
      inDomainOf(node) < Math.ceil((holders.length * size) / cluster.nodes),
  );
}

/** Follows a simulation's rebuild. Gives a function that lists the broken promises once all is quiet. */
export function watchRebuild(scenario, { coordinator }, holdings) {
  const { rebuilder, groupMap, versions, catalogue, view } = coordinator;
  if (rebuilder === null) return () => [];
  const { storage, cluster, writes, faults } = scenario;
  const violations = [];
  const report = (kind, entry) => violations.push({ kind, entry });
  const has = (key, slot, node) => {
    const piece = node !== NOWHERE && holdings.find(node, key, slot, versions.of(key));
    return Boolean(piece) && !holdings.isCorrupt(piece);
  };
  const canRead = (key, hasSlot) => {
    const { layout } = catalogue.poolOf(key);
    return [...Array(layout.groups).keys()].some((group) =>
      canDecode(layout, (piece) => hasSlot(key, group * layout.n + piece)),
    );
  };
  const movesOf = (key) => groupMap.groupOf(key)?.moves ?? [];
  const isAtHolder = (key, slot) => has(key, slot, coordinator.nodesOf(key, 'read')[slot]);
  const isAnywhere = (key, slot) =>
    isAtHolder(key, slot) || movesOf(key).some((move) => move.slot === slot && has(key, slot, move.target));
  const hasOnlyLosses = faults.every(({ kind }) => kind === 'lose');
  const isReadOnly = writes.ratePerSecond === 0;
  const areWritesWhole = isReadOnly || writes.quorum === storage.n;

  watchThrottles(cluster.recovery, rebuilder, report);
  // Unless other faults or a write have left holes among the holders, the targets' pieces count too.
  const isThere = hasOnlyLosses && areWritesWhole ? isAnywhere : isAtHolder;
  tap(groupMap, 'giveUp', (_, key) => canRead(key, isThere) && report('given up too soon', key));

  return () => {
    const { endSeconds, lostObjects, missingPieces } = rebuilder.log();
    const { jobs, parked, leftovers, leading, receiving, mover } = rebuilder;
    if (!Number.isFinite(endSeconds)) report('endless rebuild');
    const isHeld = [...leading.free, ...receiving.free].some((free) => free !== cluster.recovery.groupsPerNode);
    if (isHeld || jobs.size + leftovers.size + mover.errands.size + coordinator.backlog > 0) report('work left over');
    for (const { id, writeNodes } of parked)
      if (writeNodes.every((node) => node === NOWHERE || view.isUp[node])) report('needless wait', id);

    let [unreadable, missing] = [0, 0];
    for (let key = 0; key < storage.objects; key++) {
      const holders = coordinator.nodesOf(key, 'read');
      const mapped = cluster.recovery.targetMap?.[catalogue.groupOf(key)];
      const isReadable = canRead(key, isAtHolder);
      const isGivenUp = groupMap.groupOf(key)?.objects.has(key) === false;
      const isWhole = !holders.includes(NOWHERE);
      if (!isReadable) unreadable++;
      // Only a rebuild's read finds that a write's few pieces were on the lost nodes, and with no target there is none.
      if (hasOnlyLosses && !isReadable && !groupMap.lostObjects.has(key) && (isWhole || areWritesWhole))
        report('uncounted loss', key);
      if (hasOnlyLosses && isReadable && isGivenUp && isWhole && holders.every((_, slot) => isAtHolder(key, slot)))
        report('forgotten object', key);
      for (const [slot, holder] of isGivenUp ? [] : holders.entries()) {
        const move = movesOf(key).find((each) => each.slot === slot);
        if (move === undefined ? holder === NOWHERE : !has(key, slot, move.target)) missing++;
      }
      if (movesOf(key).length > 0) continue;
      if (!isWellPlaced(scenario, catalogue.nodesOf(key), holders, mapped)) report('misplaced', { key, holders });
      if (!isWhole && mapped === undefined && hasRoom(scenario, holders)) report('not rebuilt', { key, holders });
    }
    if (hasOnlyLosses && isReadOnly && lostObjects !== unreadable) report('miscounted', { lostObjects, unreadable });
    // A group that waits for a node for ever may count a few pieces that have just got there, or miss those that a kill took.
    if (parked.size === 0 ? missingPieces !== missing : hasOnlyLosses) report('miscounted', { missingPieces, missing });
    return violations;
  };
}
