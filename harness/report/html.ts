import type { Result } from '../result/types.ts';
import { markup } from './markup.ts';
import { reportBody } from './page/body.ts';
import { documentOf } from './page/parts.ts';

/** One self-contained page. It has no script, and its own policy forbids it the network. */
export function renderReport(result: Result): string {
  return documentOf(
    `${result.experiment.name} · kofn`,
    "script-src 'none'",
    markup`<main>${reportBody(result)}</main>`,
  );
}
