import type { Result } from '../../../result/schema.ts';
import { systemWords } from '../../../result/words.ts';
import { describeCharts } from '../charts.ts';
import { decisionTables } from '../decision.ts';
import { headlineOf } from '../headline.ts';
import { type Markup, markup } from '../markup.ts';
import { isSweep } from '../standing.ts';
import { breakdownTable, generatorTable, overheadTable, priceTable } from '../tables/costs.ts';
import { formulaTable, withheldTable } from '../tables/formulas.ts';
import { errorTable, percentileTable, phaseTable, realSystemTable, repairTable } from '../tables/latency.ts';
import { modelGapTable } from '../tables/model-gap.ts';
import { rebuildLatencyTable, rebuildTable } from '../tables/rebuild.ts';
import { knownErrorTable, sweepTable, thresholdTable } from '../tables/sweep.ts';
import { transferTable } from '../tables/transfers.ts';
import { hedgeTable, sizeLatencyTable, sizeLayoutTable, throughputTable } from '../tables/workload.ts';
import { exclusionsOf, warningsOf } from '../warnings.ts';
import { bylineOf, methodOf } from './method.ts';
import { bullets, chartAsHtml, documentOf, listAsHtml, tableAsHtml } from './parts.ts';

const MAX_OPEN_POINTS = 60;

type Section = [title: string, parts: (Markup | null)[]];

function warningBox(result: Result): Markup | null {
  const { thresholds = [] } = result;
  const open = thresholds.filter(({ unsettled }) => unsettled).length;
  const failed = thresholds.filter(({ passed, unsettled }) => !passed && !unsettled).length;
  const warnings = [
    failed > 0 && `${failed} of ${thresholds.length} threshold checks failed.`,
    open > 0 &&
      `${open} of ${thresholds.length} threshold checks ${open > 1 ? 'are' : 'is'} unsettled: shown neither to hold nor to fail.`,
    ...warningsOf(result),
  ].filter((warning) => warning !== false);
  if (warnings.length === 0) return null;
  return markup`<div class="warnings"><strong>Warnings</strong>${bullets(warnings)}</div>`;
}

function sectionsOf(result: Result): Section[] {
  const described = describeCharts(result);
  const charts = (...names: string[]): Markup[] =>
    names.flatMap((name) => described.filter((chart) => chart.name === name)).map(chartAsHtml);
  const sections: Section[] = [
    ['Decision', decisionTables(result).map((table) => tableAsHtml(table))],
    [
      'Rebuild',
      [
        tableAsHtml(rebuildTable(result)),
        ...charts('rebuild-time', 'rebuild-latency', 'rebuild'),
        tableAsHtml(rebuildLatencyTable(result)),
      ],
    ],
    [
      'Latency',
      [
        ...charts('latency', 'optimum', 'copies', 'gain'),
        tableAsHtml(sweepTable(result), MAX_OPEN_POINTS),
        tableAsHtml(transferTable(result), MAX_OPEN_POINTS),
        tableAsHtml(throughputTable(result), MAX_OPEN_POINTS),
        tableAsHtml(hedgeTable(result), 12),
        tableAsHtml(modelGapTable(result), MAX_OPEN_POINTS),
        tableAsHtml(knownErrorTable(result), 12),
        tableAsHtml(errorTable(result)),
        listAsHtml('Outside the constraints', exclusionsOf(result)),
        tableAsHtml(thresholdTable(result)),
        ...charts('latency-panels', 'latency-read', 'latency-write', 'frontier'),
      ],
    ],
    [
      'Sizes',
      [...charts('sizes'), tableAsHtml(sizeLatencyTable(result), 24), tableAsHtml(sizeLayoutTable(result), 12)],
    ],
    [
      'Tails',
      [...charts('tails', 'cdf'), tableAsHtml(percentileTable(result), 12), tableAsHtml(realSystemTable(result), 12)],
    ],
    ['Over time', [...charts('timeline'), tableAsHtml(phaseTable(result)), tableAsHtml(repairTable(result))]],
    ['Price', [...charts('price'), tableAsHtml(priceTable(result))]],
    ['Nodes and queues', charts('node-load', 'queue-lengths', 'useful-nodes', 'in-system')],
    [
      'Overhead',
      [
        ...charts('breakdown'),
        tableAsHtml(breakdownTable(result)),
        tableAsHtml(overheadTable(result)),
        tableAsHtml(generatorTable(result)),
      ],
    ],
    ['Formulas', [tableAsHtml(formulaTable(result), 12), tableAsHtml(withheldTable(result), 6)]],
    ['Method', [methodOf(result)]],
  ];
  return sections.filter(([, parts]) => parts.some(Boolean));
}

/** The answer first, then what qualifies it, then the evidence. */
export function reportBody(result: Result): Markup {
  const headline = headlineOf(result);
  const sections = sectionsOf(result);
  const idOf = (title: string): string => title.toLowerCase().replaceAll(' ', '-');
  const only = isSweep(result) ? undefined : result.points[0];
  return markup`<header><h1>${result.experiment.name}</h1>
<p class="byline">${bylineOf(result)}${only && markup`<br>${systemWords(only)}`}</p></header>
<div class="answer${headline.length > 2 && ' many'}">${headline.map((sentence) => markup`<p>${sentence}</p>`)}</div>
${warningBox(result)}
<nav>${sections.map(([title]) => markup`<a href="#${idOf(title)}">${title}</a>`)}</nav>
${sections.map(([title, parts]) => markup`<section id="${idOf(title)}"><h2>${title}</h2>${parts}</section>\n`)}`;
}

/** One self-contained page. It has no script, and its own policy forbids it the network. */
export function renderReport(result: Result): string {
  return documentOf(
    `${result.experiment.name} · kofn`,
    "script-src 'none'",
    markup`<main>${reportBody(result)}</main>`,
  );
}
