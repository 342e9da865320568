import { test } from 'vitest';
import { expectAgreement, hardwareCases, referenceCases } from '../support/reference-cases.ts';

test.concurrent.each([...referenceCases, ...hardwareCases])(
  'the simulation agrees with reference case $id',
  (reference) => expectAgreement(reference, 1_000_000),
);
