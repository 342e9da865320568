// The user's own commands for the faults of an outside system. Nothing but the command line ever gives one.
import { InputError } from '../../core/errors.ts';
import { recoveryOf } from '../../core/faults.ts';
import type { Experiment } from '../input/experiment/types.ts';
import type { ResourceFlags } from './flags.ts';

export function checkFaultFlags({ points }: Experiment, flags: ResourceFlags): void {
  const { faultCommand, recoveredCommand, on, queue } = flags;
  const hasFaults = points.some(({ scenario }) => scenario.faults.length > 0);
  const hasRebuild = points.some(({ scenario }) => recoveryOf(scenario) !== null);
  const given = Object.entries({ '--fault-command': faultCommand, '--recovered-command': recoveredCommand }).filter(
    ([, command]) => command !== undefined,
  );
  type Rule = [isBroken: boolean, message: string];
  const rules: Rule[] = [
    ...given.flatMap(([flag, command]): Rule[] => [
      [on !== 's3', `${flag} needs --on s3. On its own nodes, kofn causes the faults itself.`],
      [!hasFaults, `${flag} needs faults, and the experiment has none.`],
      // An unset variable must not pass for a fault that was caused, or for a rebuild that has ended.
      [command?.trim() === '', `${flag} is empty.`],
    ]),
    [
      recoveredCommand !== undefined && !hasRebuild,
      '--recovered-command needs a rebuild: a fault of the kind lose, with cluster.repair on.',
    ],
    [
      on === 's3' && hasRebuild && queue !== undefined,
      'A rebuild on S3 does not go with --queue: workers cannot be told when it has ended. Leave out --queue.',
    ],
  ];
  const broken = rules.find(([isBroken]) => isBroken);
  if (broken !== undefined) throw new InputError(broken[1]);
}
