import { TrackedHoldings } from '../../../harness/engines/simulator/holdings.ts';
import { simulationOf } from '../../../harness/engines/simulator/simulated-faults.ts';
import { canDecode } from '../../support/decodable.ts';
import { requestsDue } from '../../support/fault-schedules.ts';
import { GARBAGE, INITIAL, violationsOf } from '../../support/history.ts';
import { watchRebuild } from './rebuild-promises.ts';

/** Sees which piece each task really got, and when each piece was stored. */
class WatchedHoldings extends TrackedHoldings {
  served = new Map();
  storedSeconds = new Map();
  nowSeconds = () => 0;

  read(task) {
    const { request, node, slot } = task;
    const piece = this.find(node, request.key, slot, request.version);
    const isSound = piece !== undefined && piece.slot === slot && !this.isCorrupt(piece);
    this.served.set(
      `${request.isRepair || request.taskClass !== 'usual'}/${request.index}/${slot}`,
      isSound ? piece.version : GARBAGE,
    );
    return super.read(task);
  }

  store(task, slot) {
    const name = `${task.request.key}/${task.request.version}/${slot}/${task.node}`;
    this.storedSeconds.set(name, [...(this.storedSeconds.get(name) ?? []), this.nowSeconds()]);
    super.store(task, slot);
  }

  lastStoredBy({ key, version }, slot, node, seconds) {
    const stored = this.storedSeconds.get(`${key}/${version}/${slot}/${node}`)?.findLast((at) => at <= seconds);
    return stored ?? (version === 0 && node === (this.placement?.nodesOf(key)[slot] ?? node) ? -1 : undefined);
  }
}

const valueAt = (version) => (version === 0 ? INITIAL : version);

/** Whether each group passes `test`, which is given a way to ask of its pieces. */
function byGroup(storage, hasSlot, test = (has) => canDecode(storage, has)) {
  return Array.from({ length: storage.groups }, (_, group) => test((piece) => hasSlot(group * storage.n + piece)));
}

/** Whether the tasks that answered hold every byte of a range: in its own fragment, or at its place in k pieces. */
function givesRange({ reads }, { layout, offsetBytes, tasks, group }, objectBytes) {
  const { code, n, k } = layout;
  const pieceBytes = Math.ceil(objectBytes / k);
  const holds = (piece, place) => {
    const { state, extent } = tasks[group * n + piece] ?? {};
    return state === 'ok' && (place - extent.offsetBytes + pieceBytes) % pieceBytes < extent.bytes;
  };
  const fragmentOf = (piece) => (code === 'mds' ? piece : Math.floor((piece * k) / n));
  for (let part = 0; part <= 10; part++) {
    const byte = offsetBytes + Math.floor((part * (reads.range.bytes - 1)) / 10);
    const [fragment, place] = [Math.floor(byte / pieceBytes), byte % pieceBytes];
    const isPlain = [...Array(n).keys()].some((piece) => fragmentOf(piece) === fragment && holds(piece, place));
    if (!isPlain && !canDecode(layout, (piece) => holds(piece, place))) return false;
  }
  return true;
}

function valueRead(scenario, holdings, read, objectBytes) {
  const got = (slot) =>
    read.tasks[slot]?.state === 'ok' ? holdings.served.get(`false/${read.index}/${slot}`) : undefined;
  const { n } = read.layout;
  const versions = new Set(Array.from({ length: n }, (_, piece) => got(read.group * n + piece)));
  versions.delete(undefined);
  const isWhole = read.range?.isCovering
    ? givesRange(scenario, read, objectBytes)
    : byGroup(read.layout, (slot) => got(slot) !== undefined)[read.group];
  return isWhole && versions.size === 1 ? valueAt([...versions][0]) : GARBAGE;
}

/** From the schedule alone: whether enough pieces were stored, sound and in reach from the read's begin to its end. */
function wasDecodable(scenario, holdings, read, endSeconds) {
  const { store, failureTimeoutSeconds } = scenario.cluster;
  const isThere = (slot) => {
    const storedSeconds = holdings.lastStoredBy(read, slot, read.nodes[slot], read.dueSeconds);
    const harms = ({ kind, node, atSeconds, forSeconds, object }) => {
      if (node !== read.nodes[slot] || atSeconds > endSeconds || kind === 'slow') return false;
      if (kind === 'corrupt') return object === read.key && atSeconds >= storedSeconds;
      if (kind === 'lose') return atSeconds >= storedSeconds || atSeconds >= read.dueSeconds;
      if (kind === 'kill' && store === 'memory' && atSeconds >= storedSeconds) return true;
      const lastsSeconds = forSeconds ?? Infinity;
      return atSeconds + lastsSeconds >= read.dueSeconds && (kind !== 'pause' || lastsSeconds > failureTimeoutSeconds);
    };
    return storedSeconds !== undefined && !scenario.faults.some(harms);
  };
  return byGroup(read.layout, isThere).includes(true);
}

function hadQuorum(holdings, write) {
  const storage = write.layout;
  const isQuorum = (has) =>
    canDecode(storage, has) &&
    Array.from({ length: storage.n }).filter((_, piece) => has(piece)).length >= storage.quorum;
  const slots = storage.n * storage.groups;
  const isStored = (slot) =>
    [slot, slots + slot].some(
      (each) => each in write.nodes && holdings.lastStoredBy(write, slot, write.nodes[each], Infinity) !== undefined,
    );
  return !byGroup(storage, isStored, isQuorum).includes(false);
}

/** Once all is quiet, an object that can be decoded has a piece at every node that is up. */
function unrepairedOf(scenario, holdings, coordinator) {
  const { versions, view, groupMap } = coordinator;
  const violations = [];
  for (let key = 0; scenario.cluster.repair && key < scenario.storage.objects; key++) {
    if (groupMap?.groupOf(key)?.objects.has(key) === false) continue;
    const nodes = coordinator.nodesOf(key, 'read');
    const pieces = nodes.map((node, slot) =>
      view.isUp[node] ? holdings.find(node, key, slot, versions.of(key)) : null,
    );
    const isDecodable = byGroup(
      coordinator.catalogue.poolOf(key).layout,
      (slot) => pieces[slot] && !holdings.isCorrupt(pieces[slot]),
    ).includes(true);
    if (isDecodable && pieces.includes(undefined)) violations.push({ kind: 'unrepaired', entry: { key, pieces } });
  }
  return violations;
}

/** Plays a scenario without warm-up until nothing is left to happen, and checks its history. */
export function checkSimulated(scenario) {
  const holdings = new WatchedHoldings();
  const entries = new Map();
  let tick = 0;
  const listener = {
    arrived({ op, index, key, version }) {
      entries.set(`${op}/${index}`, { op, key, begin: tick++, value: op === 'write' ? version : undefined });
    },
    finished(request) {
      const { op, index, outcome } = request;
      const entry = entries.get(`${op}/${index}`);
      Object.assign(entry, { end: tick++, outcome: entry.outcome === undefined ? outcome : 'ended twice' });
      if (op === 'write') entry.hadQuorum = hadQuorum(holdings, request);
      else if (outcome === 'ok')
        entry.value = valueRead(
          scenario,
          holdings,
          request,
          simulation.coordinator.catalogue.sizes.bytesOf(request.key),
        );
      else entry.wasDecodable = wasDecodable(scenario, holdings, request, simulation.nowSeconds);
    },
  };
  const simulation = simulationOf(scenario, listener, holdings);
  holdings.nowSeconds = () => simulation.nowSeconds;
  simulation.loadToSeconds = scenario.run.durationSeconds;
  const rebuildViolations = watchRebuild(scenario, simulation, holdings);
  simulation.run();

  const { coordinator } = simulation;
  const history = [...entries.values()];
  const violations = [
    ...violationsOf(history, { sent: requestsDue(scenario) }),
    ...unrepairedOf(scenario, holdings, coordinator),
    ...rebuildViolations(),
  ];
  if (coordinator.view.backlog !== 0 || coordinator.view.queueLengths.some(Boolean) || coordinator.isRepairing) {
    violations.push({ kind: 'work left over', entry: { backlog: coordinator.view.backlog } });
  }
  return { history, violations, repairedPieces: coordinator.repairedPieces, rebuild: coordinator.rebuilder?.log() };
}
