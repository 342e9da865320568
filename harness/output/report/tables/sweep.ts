import { statisticName } from '../../../../core/percentiles.ts';
import type { ObjectiveTerm } from '../../../../core/scenario.ts';
import { type DisplayUnit, formatIn, formatOptionalSeconds, formatShare } from '../../../base/format.ts';
import { capitalised } from '../../../base/text.ts';
import { type FigureSource, figureOf, hasErrors, objectiveOf, objectiveUnit } from '../../../result/figures.ts';
import { approximationRange, isExact } from '../../../result/formula-figures.ts';
import type { PointResult, Result, ThresholdResult } from '../../../result/schema.ts';
import { capacityWords, formatFigure, formatLoad, formatStorageCost, objectiveName } from '../../../result/words.ts';
import { leadingRealRange, modelErrorNote } from '../model-error.ts';
import { losesObjects, rebuildTermsBeside } from '../rebuilds.ts';
import { errorShare, errorsAt } from '../sentences.ts';
import { pointsByCondition, standingsOf } from '../standing.ts';
import { errorWords, formatRange, RANGE_NOTE } from './formulas.ts';
import { ESTIMATE_NOTE } from './latency.ts';
import { type Column, columnOf, settingColumns, type Table, tableOf } from './table.ts';

function formatBounds(point: PointResult, terms: ObjectiveTerm[], unit: DisplayUnit): string | null {
  const [lower, upper] = [figureOf(point, 'lower', terms), figureOf(point, 'upper', terms)];
  if (lower && upper) return `${formatIn(lower.value, unit)}–${formatIn(upper.value, unit)}`;
  if (lower) return `≥${formatIn(lower.value, unit)}`;
  return upper && `≤${formatIn(upper.value, unit)}`;
}

/** `65.1–74.8 (~ is 29–39% low)` */
function formatKnownError(point: PointResult, terms: ObjectiveTerm[], unit: DisplayUnit): string | null {
  const figure = figureOf(point, 'formula', terms);
  if (!figure || isExact(point, terms)) return null;
  const range = approximationRange(point, terms);
  return range ? `${formatRange(range, unit)} (~ is ${errorWords(figure.value, range)})` : 'error unknown';
}

function remarkOn(point: PointResult): string {
  if (!point.stable) return ['unstable', capacityWords(point)].filter(Boolean).join(', ');
  const errors = errorsAt(point);
  const lost = errors && `${formatShare(errorShare(errors))} errors`;
  return [lost, losesObjects(point) && 'objects lost', point.excludedBy?.length && 'excluded']
    .filter(Boolean)
    .join(', ');
}

/** `rebuild time (h)`, `rebuilding read p99 (ms)`. The table's title gives only the objective's unit. */
function rebuildColumn(points: PointResult[], source: FigureSource, term: ObjectiveTerm): Column {
  const name = term.recovery === 'time' ? 'rebuild time' : `rebuilding ${term.op} ${statisticName(term.statistic)}`;
  const unit = objectiveUnit(points, [term]);
  return columnOf(points, `${name} (${unit.name})`, (point) => formatFigure(figureOf(point, source, [term]), unit));
}

/** Every source side by side, a row for each point. */
export function sweepTable(result: Result): Table | null {
  const points = pointsByCondition(result);
  const terms = objectiveOf(result);
  const unit = objectiveUnit(points, terms);
  const cellOf = (source: FigureSource) => (point: PointResult) => formatFigure(figureOf(point, source, terms), unit);
  const formulaCell = (point: PointResult): string | null => {
    const figure = figureOf(point, 'formula', terms);
    return figure && `${isExact(point, terms) ? '' : '~'}${formatIn(figure.value, unit)}`;
  };
  const realCell = (point: PointResult): string | null => {
    const range = leadingRealRange(point, terms);
    return range && formatRange(range, unit);
  };
  const standings = standingsOf(result);
  const formulas = columnOf(points, 'formula', formulaCell);
  const hasRanges = points.some((point) => approximationRange(point, terms));
  const rebuildSource = points.some(({ recovery }) => recovery?.measured) ? 'measured' : 'simulated';
  const ofRebuild = rebuildTermsBeside(result).map((term) => rebuildColumn(points, rebuildSource, term));
  const notes = [
    formulas.cells.some((cell) => cell.startsWith('~')) && `~ approximation${hasRanges ? '' : ', error unknown'}`,
    points.some((point) => point.simulated ?? point.measured) && 'intervals are 95%',
    points.some((point) => figureOf(point, 'estimate', terms)) && ESTIMATE_NOTE,
    ofRebuild.length > 0 && `the rebuild's own columns are ${rebuildSource}`,
    modelErrorNote(points, terms),
    points.some(hasErrors) && 'latencies leave out the errors',
  ];
  return tableOf({
    title: `${capitalised(objectiveName(terms))} (${unit.name})`,
    standings: points.map((point) => standings.get(point)),
    columns: [
      ...settingColumns(points),
      columnOf(points, 'storage', (point) => formatStorageCost(point.layout)),
      columnOf(points, 'hosts survived', ({ layout }) => layout.hostsSurvived?.toString()),
      columnOf(points, 'racks survived', ({ layout }) => layout.racksSurvived?.toString()),
      columnOf(points, 'fill', ({ layout: { fill } }) => (fill === undefined ? null : formatShare(fill))),
      columnOf(points, 'load', formatLoad),
      formulas,
      columnOf(points, 'bounds', (point) => formatBounds(point, terms, unit)),
      columnOf(points, 'simulated', cellOf('simulated')),
      columnOf(points, 'measured', cellOf('measured')),
      columnOf(points, 'twin', (point) => formatIn(figureOf(point, 'twin', terms)?.value, unit)),
      columnOf(points, 'estimate', cellOf('estimate')),
      columnOf(points, 'real system', realCell),
      ...ofRebuild,
      columnOf(points, '', remarkOn, 'words'),
    ],
    notes,
  });
}

function verdictWords({ passed, unsettled, reason }: ThresholdResult): string {
  return `${passed ? 'passed' : unsettled ? 'UNSETTLED' : 'FAILED'}${reason ? `: ${reason}` : ''}`;
}

export function thresholdTable({ thresholds: rows = [] }: Result): Table | null {
  const unsettled = rows.filter((row) => row.unsettled).length;
  const failed = rows.filter(({ passed }) => !passed).length - unsettled;
  const counts = [
    failed > 0 && `${failed} of ${rows.length} failed`,
    unsettled > 0 && `${unsettled} of ${rows.length} unsettled`,
  ];
  return tableOf({
    title: `Thresholds: ${counts.filter(Boolean).join(', ') || 'all passed'}`,
    columns: [
      ...settingColumns(rows),
      columnOf(rows, 'threshold', (row) => row.threshold, 'label'),
      columnOf(rows, 'source', (row) => row.source, 'words'),
      columnOf(rows, 'value', (row) => formatOptionalSeconds(row.value)),
      columnOf(rows, '', verdictWords, 'words'),
    ],
  });
}

/** Apart from the sweep's own table, which has no room left on a page. */
export function knownErrorTable(result: Result): Table | null {
  const terms = objectiveOf(result);
  const unit = objectiveUnit(result.points, terms);
  if (!result.points.some((point) => approximationRange(point, terms))) return null;
  const points = pointsByCondition(result).filter((point) => formatKnownError(point, terms, unit));
  return tableOf({
    title: `Known error of the approximations (${unit.name})`,
    columns: [
      ...settingColumns(points),
      columnOf(points, 'true range', (point) => formatKnownError(point, terms, unit), 'words'),
    ],
    notes: [RANGE_NOTE],
  });
}
