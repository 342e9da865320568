/** Messages go to stderr, so that stdout holds the result alone. */
export function tell(message: string): void {
  process.stderr.write(`${message}\n`);
}
