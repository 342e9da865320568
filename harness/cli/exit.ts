import { CommanderError } from 'commander';
import { InputError, messageOf, RunError } from '../../core/errors.ts';

export const EXIT = { done: 0, failed: 1, badInput: 2, thresholdFailed: 99, interrupted: 130 } as const;

/** Tells the user what went wrong, and gives the exit code for it. Only a fault in kofn itself gets a stack trace. */
export function exitCodeAfter(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.done : EXIT.badInput;
  if (error instanceof Error && error.name === 'AbortError') return EXIT.interrupted;
  const isSystemError = error instanceof Error && 'syscall' in error;
  const isExpected = error instanceof InputError || error instanceof RunError || isSystemError;
  process.stderr.write(`kofn: ${!isExpected && error instanceof Error ? error.stack : messageOf(error)}\n`);
  return error instanceof InputError ? EXIT.badInput : EXIT.failed;
}
