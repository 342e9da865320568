import { printable, wrap } from '../../base/text.ts';
import type { Result } from '../../result/schema.ts';
import { systemWords } from '../../result/words.ts';
import { decisionTables } from './decision.ts';
import { headlineOf } from './headline.ts';
import { isSweep, storeWords } from './standing.ts';
import { listAsText, tableAsText, textWidth } from './tables/as-text.ts';
import { breakdownTable, generatorTable, overheadTable, priceTable } from './tables/costs.ts';
import { formulaTable, withheldRows } from './tables/formulas.ts';
import { errorTable, percentileTable, phaseTable, realSystemTable, repairTable } from './tables/latency.ts';
import { modelGapTable } from './tables/model-gap.ts';
import { rebuildLatencyTable, rebuildTable } from './tables/rebuild.ts';
import { knownErrorTable, sweepTable, thresholdTable } from './tables/sweep.ts';
import type { Table } from './tables/table.ts';
import { transferTable } from './tables/transfers.ts';
import { hedgeTable, sizeLatencyTable, sizeLayoutTable, throughputTable } from './tables/workload.ts';
import { exclusionsOf, warningsOf } from './warnings.ts';

/** Tables, warnings and, last so that it stays in view, the headline. Ends with a newline. */
export function renderTerminal(result: Result, options: { columns?: number } = {}): string {
  const width = textWidth(options.columns);
  const table = (content: Table | null): string => (content ? tableAsText(content, width) : '');
  const paragraph = (text: string): string => wrap(printable(text), width).join('\n');
  const only = isSweep(result) ? undefined : result.points[0];
  const store = storeWords(result);
  const title = `${result.experiment.name}${store ? `, live on ${store}` : ''}`;
  const figures = only
    ? [
        paragraph(`${title}: ${systemWords(only)}`),
        table(formulaTable(result)),
        listAsText(
          'Formulas withheld',
          withheldRows(result).map(({ models, reason }) => printable(`${models}: ${reason}`)),
          width,
        ),
        table(percentileTable(result)),
        table(realSystemTable(result)),
        table(breakdownTable(result)),
        table(overheadTable(result)),
        table(generatorTable(result)),
      ]
    : [paragraph(title), table(sweepTable(result)), table(knownErrorTable(result)), table(errorTable(result))];
  const blocks = [
    ...figures,
    table(transferTable(result)),
    table(throughputTable(result)),
    table(sizeLatencyTable(result)),
    table(sizeLayoutTable(result)),
    table(hedgeTable(result)),
    table(modelGapTable(result)),
    table(priceTable(result)),
    table(rebuildTable(result)),
    table(rebuildLatencyTable(result)),
    table(phaseTable(result)),
    table(repairTable(result)),
    listAsText('Outside the constraints', exclusionsOf(result), width),
    ...decisionTables(result).map(table),
    table(thresholdTable(result)),
    listAsText('Warnings', warningsOf(result), width),
    headlineOf(result).map(paragraph).join('\n'),
  ];
  return `${blocks.filter(Boolean).join('\n\n')}\n`;
}
