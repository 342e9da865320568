import { InputError } from '../../core/errors.ts';
import type { Fault } from '../../core/scenario.ts';

/** Killing and pausing act on the process itself, which kofn can do only where it started the node. */
export function checkFaultsInReach(faults: Fault[], isStartedHere: (node: number) => boolean): void {
  const fault = faults.find(({ kind, node }) => (kind === 'kill' || kind === 'pause') && !isStartedHere(node));
  if (fault === undefined) return;
  throw new InputError(
    `faults: kofn cannot ${fault.kind} a node that it did not start. Use cut-off, or --on local or compose.`,
  );
}
