/** Long work that pauses now and then, so that whoever drives it can see to something more urgent. */
export type Steps<Result = void> = Generator<void, Result, void>;

/** Work on this many bytes takes about a tenth of a millisecond. */
export const STEP_BYTES = 2 ** 19;

export function atOnce<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const { done, value } = steps.next();
    if (done) return value;
  }
}
