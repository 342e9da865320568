import { messageOf, RunError } from '../../../core/errors.ts';
import { FAULTS, losesNode, lossesOf, recoveryOf, slowdownOf, stopsNode } from '../../../core/faults.ts';
import type { Fault, Scenario } from '../../../core/scenario.ts';
import { type FaultStep, faultStepsOf } from '../../../core/workload/run-window.ts';
import { keyText } from '../../../services/client/cluster-plan.ts';
import type { LiveCluster } from '../../../services/client/live-cluster.ts';
import { Alarm, clockSeconds } from '../../../services/clock.ts';
import { unlessAborted } from '../../../services/waiting.ts';
import { caveat } from '../../result/caveats.ts';
import type { Caveat } from '../../result/schema.ts';
import { checkFaultsInReach, type HostControl } from '../launchers/launcher.ts';
import type { Deployment } from './deployment.ts';
import type { WorkMeter } from './work-meter.ts';

/** A step that takes longer than this sets the live run visibly apart from its simulation. */
const NOTABLE_DELAY_SECONDS = 0.5;

/** Does each fault to a real node. ../simulator/simulated-faults.ts does the same to a simulated one. */
export class LiveFaults {
  readonly caveats: Caveat[] = [];
  private readonly steps: FaultStep[];
  private readonly losses: ReturnType<typeof lossesOf>;
  private readonly hasSpares: boolean;
  private cluster: LiveCluster | null = null;
  private readonly alarm = new Alarm(() => this.takeDueSteps());
  /** For each node, the last step under way: a slow step delays that node's next one, and no other's. */
  private readonly underWay = new Map<number, Promise<void>>();
  private readonly unended = new Set<Fault>();
  private originSeconds = 0;
  private onFailure: (error: Error) => void = () => {};

  constructor(
    scenario: Scenario,
    private readonly deployment: Deployment,
    private readonly meter: WorkMeter,
  ) {
    this.steps = faultStepsOf(scenario);
    this.losses = lossesOf(scenario);
    this.hasSpares = recoveryOf(scenario)?.onto === 'spare';
    checkFaultsInReach(scenario.faults, (node) => deployment.hosts[node].control !== undefined);
  }

  /** A fault that cannot be done voids the run: its results would describe a failure that never was. */
  start(originSeconds: number, cluster: LiveCluster, onFailure: (error: Error) => void): void {
    this.cluster = cluster;
    this.originSeconds = originSeconds;
    this.onFailure = onFailure;
    this.takeDueSteps();
  }

  /** Takes no further step, and waits for those under way, which may yet fail. */
  async stop(): Promise<void> {
    this.alarm.clear();
    await unlessAborted(this.deployment.signal, Promise.all(this.underWay.values()));
  }

  /** Ends the faults that still last, so that the hosts can serve the next point. After the signal there is none. */
  async heal(): Promise<void> {
    const ending = this.stop().then(() => Promise.allSettled([...this.unended].map((fault) => this.end(fault))));
    await unlessAborted(this.deployment.signal, ending).catch(() => {});
  }

  private takeDueSteps(): void {
    while (this.steps.length > 0 && this.originSeconds + this.steps[0].atSeconds <= clockSeconds()) {
      const step = this.steps.shift() as FaultStep;
      if (this.losses[0]?.atSeconds === step.atSeconds)
        this.cluster?.lose(this.losses.shift()?.nodes ?? [], step.atSeconds);
      const earlier = this.underWay.get(step.fault.node) ?? Promise.resolve();
      this.underWay.set(
        step.fault.node,
        earlier.then(() => this.take(step)),
      );
    }
    this.alarm.set(this.originSeconds + (this.steps[0]?.atSeconds ?? Number.POSITIVE_INFINITY));
  }

  private async take({ atSeconds, edge, fault }: FaultStep): Promise<void> {
    const name = `The ${edge === 'begin' ? 'start' : 'end'} of the ${fault.kind} fault at node ${fault.node}`;
    if (this.deployment.signal?.aborted) return;
    try {
      await this[edge](fault);
    } catch (error) {
      this.onFailure(new RunError(`${name} failed: ${messageOf(error)}`));
      return;
    }
    const delaySeconds = clockSeconds() - this.originSeconds - atSeconds;
    if (delaySeconds > NOTABLE_DELAY_SECONDS) {
      this.caveats.push(...caveat('slow-fault', { step: name, seconds: delaySeconds }));
    }
  }

  private async begin(fault: Fault): Promise<void> {
    const { deployment, meter } = this;
    const { node } = fault;
    const control = deployment.hosts[node].control as HostControl;
    const { hidesPace, signal } = FAULTS[fault.kind];
    if ('forSeconds' in fault) this.unended.add(fault);
    if ('object' in fault) await deployment.call(node, 'corrupt', { node, key: keyText(fault.object) });
    // A stopped process's clock runs on, so its queue must be told to stop too, or its tasks would finish meanwhile.
    if (hidesPace) await deployment.call(node, 'pace', { node, pace: 1 / slowdownOf(fault) });
    if (!stopsNode(fault)) return;
    await meter.silence(node);
    deployment.signal?.throwIfAborted();
    if (signal !== null) await control[signal]();
    else {
      // A real cut can be silent. Dropping the connections as well makes it known at once, wherever it runs.
      await deployment.call(node, 'cutOff', { isCutOff: true });
      if (!losesNode(fault)) await control?.network?.disconnect();
    }
    if (!losesNode(fault)) return;
    await deployment.call(node, 'wipe', { node });
    if (!this.hasSpares) return;
    // Its process, which now holds nothing, serves as the spare.
    this.cluster?.expectSpare(node);
    await this.end(fault);
  }

  private async end(fault: Fault): Promise<void> {
    const { deployment, meter } = this;
    const { node } = fault;
    const control = deployment.hosts[node].control as HostControl;
    const { hidesPace, signal } = FAULTS[fault.kind];
    this.unended.delete(fault);
    if (signal === 'kill') {
      await control.restart();
      meter.restarted(node);
    } else if (signal === 'pause') await control.resume();
    else if (stopsNode(fault)) {
      if (control?.network !== undefined && !losesNode(fault)) {
        await control.network.reconnect();
        deployment.unlink(node);
      }
      await deployment.call(node, 'cutOff', { isCutOff: false });
    }
    if (hidesPace) await deployment.call(node, 'pace', { node, pace: 1 });
    meter.silenced.delete(node);
  }
}
