import { messageOf, RunError } from '../../../../core/errors.ts';
import { losesNode, recoveryOf } from '../../../../core/faults.ts';
import type { Fault, Scenario } from '../../../../core/scenario.ts';
import { maxOf } from '../../../../core/sums.ts';
import type { FaultStep, RebuildWatch } from '../../../../core/workload/run-window.ts';
import { Alarm, clockSeconds } from '../../../../services/clock.ts';
import { unlessAborted } from '../../../../services/waiting.ts';
import { formatSeconds } from '../../../base/format.ts';
import { capitalised } from '../../../base/text.ts';
import { caveat } from '../../../result/caveats.ts';
import type { Caveat } from '../../../result/schema.ts';
import { afterSecondsOf, instructionOf, ordersOf, placeNameOf, stepNameOf, withFault } from './fault-orders.ts';
import { pollUntilRecovered, waitForEnter } from './recovery-wait.ts';
import { endingWords, runShell } from './shell-command.ts';

/** Who causes an outside system's faults, and who says that it has recovered. Only a command line gives these. */
export interface Operator {
  faultCommand?: string;
  recoveredCommand?: string;
  /** Where someone can press Enter. */
  terminal?: NodeJS.ReadableStream;
}

/** Starting a shell and a tool takes a moment, so a command gets longer than one of kofn's own steps. */
const NOTABLE_DELAY_SECONDS = 2;
/** For the commands that end faults once the run has been given up. */
const HEALING_SECONDS = 30;

/** Has the operator do each fault to an outside system, and follows its rebuild. ../live-faults.ts does kofn's own nodes. */
export class OutsideFaults implements RebuildWatch {
  readonly caveats: Caveat[] = [];
  endSeconds = Number.POSITIVE_INFINITY;
  /** Nothing inside can be seen, and so the operator's word alone ends the run. */
  readonly hasBegun = true;
  private readonly steps: FaultStep[];
  private readonly alarms: Alarm[] = [];
  /** For each place, the last step under way: a slow command delays that place's next one, and no other's. */
  private readonly underWay = new Map<string, Promise<void>>();
  private readonly unended = new Set<Fault>();
  private readonly commands = new AbortController();
  private readonly watching = new AbortController();
  private watched: Promise<void> = Promise.resolve();
  private originSeconds = 0;

  /** `onFailure` voids the run: its results would describe a failure that never was. */
  constructor(
    private readonly scenario: Scenario,
    private readonly operator: Operator,
    private readonly host: { report(message: string): void; env: NodeJS.ProcessEnv; onFailure(error: unknown): void },
  ) {
    this.steps = ordersOf(scenario);
  }

  /** From the start of the run: when it ends for want of anyone to say that its rebuild has. Otherwise null. */
  get blindEndSeconds(): number | null {
    const { scenario, operator } = this;
    if (recoveryOf(scenario) === null || operator.recoveredCommand !== undefined || operator.terminal) return null;
    const { warmupSeconds, durationSeconds } = scenario.run;
    return maxOf([warmupSeconds + durationSeconds, ...this.steps.map(({ atSeconds }) => atSeconds)]);
  }

  start(originSeconds: number): void {
    const { scenario, host, blindEndSeconds } = this;
    this.originSeconds = originSeconds;
    if (this.operator.faultCommand === undefined && this.steps.length > 0) {
      const lines = this.steps.map((step) => `  in ${formatSeconds(step.atSeconds)}: ${instructionOf(scenario, step)}`);
      host.report(['There is no --fault-command, so cause the faults yourself:', ...lines].join('\n'));
    }
    const losses = this.steps.flatMap((step) => {
      const done = this.until(step.atSeconds).then(() => this.enqueue(step));
      const afterSeconds = afterSecondsOf(scenario, step.fault);
      return afterSeconds === undefined ? [] : [done, this.until(step.atSeconds + afterSeconds)];
    });
    if (blindEndSeconds !== null) {
      host.report(
        `Without --recovered-command or a terminal, kofn cannot tell when the rebuild ends. This run lasts ${formatSeconds(blindEndSeconds)}, and the rebuild gets no length.`,
      );
    } else if (losses.length > 0) {
      const { signal } = this.watching;
      this.watched = this.watch(unlessAborted(signal, Promise.all(losses)), signal).catch((error) => {
        if (!signal.aborted) host.onFailure(error);
      });
    }
  }

  /** After a whole run: waits for the commands under way, which may yet fail, and ends the faults that still last. */
  async finish(signal: AbortSignal): Promise<void> {
    await this.stopWatching();
    const words = 'The load is over. Waiting for --fault-command to end.';
    const reminder = setTimeout(() => this.host.report(words), 1000 * NOTABLE_DELAY_SECONDS);
    await unlessAborted(signal, Promise.all(this.underWay.values())).finally(() => clearTimeout(reminder));
    await unlessAborted(signal, Promise.all(this.lastingSteps().map((step) => this.enqueue(step))));
    signal.throwIfAborted();
  }

  /** Whatever ended the run. A node that was to come back is not left down, which might also keep the bucket from being cleaned. */
  async close(): Promise<void> {
    this.commands.abort();
    await Promise.all([this.stopWatching(), ...this.underWay.values()]);
    const signal = AbortSignal.timeout(1000 * HEALING_SECONDS);
    const heal = (step: FaultStep): Promise<void> =>
      this.order(step, signal).catch((error) =>
        this.host.report(`${messageOf(error)} So ${instructionOf(this.scenario, step)} yourself.`),
      );
    await Promise.all(this.lastingSteps().map(heal));
  }

  private lastingSteps(): FaultStep[] {
    return this.steps.filter(({ edge, fault }) => edge === 'end' && this.unended.has(fault));
  }

  private stopWatching(): Promise<void> {
    for (const alarm of this.alarms) alarm.clear();
    this.watching.abort();
    return this.watched;
  }

  /** Never resolves once the run is over. */
  private until(atSeconds: number): Promise<void> {
    return new Promise((resolve) => {
      const alarm = new Alarm(() => resolve());
      this.alarms.push(alarm);
      alarm.set(this.originSeconds + atSeconds);
    });
  }

  private enqueue(step: FaultStep): Promise<void> {
    const place = placeNameOf(this.scenario, step.fault);
    const taken = (this.underWay.get(place) ?? Promise.resolve()).then(() => this.take(step));
    this.underWay.set(place, taken);
    return taken;
  }

  private async take(step: FaultStep): Promise<void> {
    const { scenario, commands } = this;
    const { fault, edge, atSeconds } = step;
    if (commands.signal.aborted) return;
    if (edge === 'begin') this.unended.add(fault);
    try {
      await this.order(step, commands.signal);
    } catch (error) {
      if (commands.signal.aborted) return;
      // The rest of the schedule would harm the system for nothing.
      commands.abort();
      this.watching.abort();
      this.host.onFailure(new RunError(`The run is void. ${messageOf(error)}`));
      return;
    }
    if (edge === 'end') this.unended.delete(fault);
    // A loss's command may well wait out `after`, to start the rebuild itself.
    const seconds = clockSeconds() - this.originSeconds - atSeconds;
    if (seconds > NOTABLE_DELAY_SECONDS + (afterSecondsOf(scenario, fault) ?? 0))
      this.caveats.push(...caveat('slow-fault', { step: capitalised(stepNameOf(scenario, step)), seconds }));
  }

  private async order(step: FaultStep, signal: AbortSignal): Promise<void> {
    const { scenario, host } = this;
    const { faultCommand: script } = this.operator;
    if (script === undefined) {
      host.report(`Now ${instructionOf(scenario, step)}.`);
      return;
    }
    const name = stepNameOf(scenario, step);
    host.report(`Running --fault-command for ${name}.`);
    const failure = await runShell({ script, env: withFault(host.env, scenario, step) }, signal).then(
      (ending) => (ending.status === 0 ? null : endingWords(ending)),
      (error) => `did not finish (${messageOf(error)})`,
    );
    if (failure !== null) throw new RunError(`For ${name}, --fault-command ${failure}.`);
  }

  private async watch(isDue: Promise<unknown>, signal: AbortSignal): Promise<void> {
    const { scenario, host } = this;
    const { recoveredCommand, terminal } = this.operator;
    if (recoveredCommand === undefined) {
      const isAsked = isDue.then(() => host.report('Press Enter when the rebuild has ended.'));
      await waitForEnter(terminal as NodeJS.ReadableStream, isAsked, signal);
    } else {
      await isDue;
      const { fault } = this.steps.findLast((step) => losesNode(step.fault)) as FaultStep;
      await pollUntilRecovered(recoveredCommand, { ...host, env: withFault(host.env, scenario, { fault }) }, signal);
    }
    this.endSeconds = clockSeconds() - this.originSeconds;
    host.report('The rebuild has ended.');
  }
}
