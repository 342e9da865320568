import { test } from 'vitest';
import { expectAgreement, hardwareCases, referenceCases } from '../support/reference-cases.ts';

/** The reference's half-width, as a share of its mean, in a case of middling noise. */
const USUAL_NOISE = 0.0014;

/** A million requests, or in a quiet case as few as make it as precise as a usual one. */
function requestsFor({ simulated }) {
  const noise = Math.max(...Object.values(simulated).map(({ mean, halfWidth }) => halfWidth / mean));
  return Math.round(1_000_000 * Math.min(1, Math.max(0.25, (noise / USUAL_NOISE) ** 2)));
}

test.concurrent.each([...referenceCases, ...hardwareCases])(
  'the simulation agrees with reference case $id',
  (reference) => expectAgreement(reference, requestsFor(reference)),
);
