import { FAULTS, losesNode, lossesOf, recoveryOf, slowdownOf, wipesNode } from '../../../core/faults.ts';
import type { Fault, Scenario } from '../../../core/scenario.ts';
import { faultStepsOf } from '../../../core/workload/run-window.ts';
import { HealthyHoldings, SampledHoldings, TrackedHoldings } from './holdings.ts';
import { Simulation, type SimulationListener } from './simulation.ts';

/** A simulation of the scenario, with its faults scheduled. */
export function simulationOf(
  scenario: Scenario,
  listener: SimulationListener,
  holdings: TrackedHoldings = scenario.sampledObjectsPerGroup ? new SampledHoldings() : new TrackedHoldings(),
): Simulation {
  if (scenario.faults.length === 0) return new Simulation(scenario, new HealthyHoldings(), listener);
  const simulation = new Simulation(scenario, holdings, listener);
  const faults = new SimulatedFaults(scenario, simulation, holdings);
  if (recoveryOf(scenario) !== null) holdings.placement = simulation.coordinator.catalogue;
  for (const { atSeconds, nodes } of lossesOf(scenario)) simulation.schedule(atSeconds, () => faults.lose(nodes));
  for (const { atSeconds, edge, fault } of faultStepsOf(scenario))
    if (!losesNode(fault)) simulation.schedule(atSeconds, () => faults[edge](fault));
  return simulation;
}

/** What each fault does to a simulated node. ../live/live-faults.ts does the same to a real one. */
class SimulatedFaults {
  constructor(
    private readonly scenario: Scenario,
    private readonly simulation: Simulation,
    private readonly holdings: TrackedHoldings,
  ) {}

  begin(fault: Fault): void {
    const { simulation, holdings } = this;
    const { cluster } = this.scenario;
    const { node } = fault;
    const { link, hidesPace } = FAULTS[fault.kind];
    if (wipesNode(fault, cluster)) holdings.wipe(node);
    if ('object' in fault) holdings.corrupt(node, fault.object, simulation.coordinator.nodesOf(fault.object, 'read'));
    if (hidesPace) this.setPace(node, 1 / slowdownOf(fault));
    if (link === 'closed') this.disconnect(node);
    if (link !== 'silent') return;
    simulation.heldReplies.set(node, []);
    if ('forSeconds' in fault && (fault.forSeconds ?? Number.POSITIVE_INFINITY) > cluster.failureTimeoutSeconds)
      simulation.schedule(simulation.nowSeconds + cluster.failureTimeoutSeconds, () => this.disconnect(node));
  }

  end({ node }: Fault): void {
    const { simulation, holdings } = this;
    const held = simulation.heldReplies.get(node) ?? [];
    simulation.heldReplies.delete(node);
    this.setPace(node, 1);
    for (const task of held) simulation.relay(task);
    if (!simulation.isUnreachable[node]) return;
    simulation.isUnreachable[node] = 0;
    simulation.coordinator.nodeUp(node, simulation.nowSeconds);
    simulation.coordinator.repairNode(
      node,
      holdings.suspectsAt(node, this.scenario.storage.objects),
      (key, slot, version) => holdings.find(node, key, slot, version) !== undefined,
      simulation.nowSeconds,
    );
  }

  /** A spare stands by from the start, and gets no task until its rebuild is due. */
  lose(nodes: number[]): void {
    const { simulation, holdings } = this;
    const { coordinator, nowSeconds } = simulation;
    for (const node of nodes) this.dropTasksOf(node);
    for (const node of nodes) holdings.wipe(node);
    coordinator.lose(nodes, nowSeconds, nowSeconds);
    if (recoveryOf(this.scenario)?.onto !== 'spare') return;
    for (const node of nodes) simulation.isUnreachable[node] = 0;
    for (const node of nodes) coordinator.nodeUp(node, nowSeconds);
  }

  private setPace(node: number, pace: number): void {
    this.simulation.alter(node, (queue) => queue.setPace(pace, this.simulation.nowSeconds));
  }

  private disconnect(node: number): void {
    this.dropTasksOf(node);
    this.simulation.coordinator.nodeDown(node, this.simulation.nowSeconds);
  }

  /** A node drops the tasks of a connection that closes: here all its own, and those it had forwarded to others. */
  private dropTasksOf(lost: number): void {
    const { simulation } = this;
    simulation.isUnreachable[lost] = 1;
    for (let node = 0; node < simulation.queues.length; node++) {
      simulation.alter(node, (queue) =>
        queue.cancelWhere((task) => node === lost || task.via === lost, simulation.nowSeconds),
      );
    }
  }
}
