import type { Builder } from '@grafana/grafana-foundation-sdk/cog';
import {
  LegendDisplayMode,
  LegendPlacement,
  ReduceDataOptionsBuilder,
  TooltipDisplayMode,
  VizLegendOptionsBuilder,
  VizTooltipOptionsBuilder,
} from '@grafana/grafana-foundation-sdk/common';
import {
  CustomVariableBuilder,
  DashboardBuilder,
  DashboardCursorSync,
  DashboardLinkBuilder,
  DashboardLinkType,
  type DynamicConfigValue,
  type Panel,
  QueryVariableBuilder,
  ThresholdsConfigBuilder,
  ThresholdsMode,
  TimePickerBuilder,
  VariableRefresh,
  VariableSort,
} from '@grafana/grafana-foundation-sdk/dashboard';
import { DataqueryBuilder } from '@grafana/grafana-foundation-sdk/prometheus';
import { PanelBuilder as StatBuilder } from '@grafana/grafana-foundation-sdk/stat';
import { PanelBuilder as TimeSeriesBuilder } from '@grafana/grafana-foundation-sdk/timeseries';

/** As compose/grafana/provisioning/datasources names it. */
export const DATASOURCE = { type: 'prometheus', uid: 'kofn-prometheus' };
export const FULL_WIDTH = 24;

interface DashboardParts {
  uid: string;
  title: string;
  from: string;
  variables: (CustomVariableBuilder | QueryVariableBuilder)[];
  panels: (Builder<Panel> & { id(id: number): Builder<Panel> })[];
}

export function dashboard({ uid, title, from, variables, panels }: DashboardParts): DashboardBuilder {
  const builder = new DashboardBuilder(title)
    .uid(uid)
    .tags(['kofn'])
    .time({ from, to: 'now' })
    .refresh('2s')
    .timepicker(new TimePickerBuilder().refreshIntervals(['1s', '2s', '5s', '30s', '1m']))
    .tooltip(DashboardCursorSync.Crosshair)
    .link(new DashboardLinkBuilder('kofn').type(DashboardLinkType.Dashboards).tags(['kofn']))
    .variables(variables);
  for (const [index, panel] of panels.entries()) builder.withPanel(panel.id(index + 1));
  return builder;
}

/** The first value is the default. */
export function choice(name: string, label: string, values: string[]): CustomVariableBuilder {
  const options = values.map((value, index) => ({ text: value, value, selected: index === 0 }));
  return new CustomVariableBuilder(name).label(label).values(values.join(',')).options(options).current(options[0]);
}

/** Descending, so that the default is the newest run, or the harness before an idle gateway. */
export function labelChoice(name: string, label: string, metric: string): QueryVariableBuilder {
  return new QueryVariableBuilder(name)
    .label(label)
    .datasource(DATASOURCE)
    .query(`label_values(${metric}, ${name})`)
    .refresh(VariableRefresh.OnTimeRangeChanged)
    .sort(VariableSort.AlphabeticalDesc);
}

export function windowChoice(): CustomVariableBuilder {
  return choice('window', 'Average over', ['10s', '5s', '30s', '1m', '5m']);
}

/** The SDK assigns no refIds, and Grafana needs them distinct within a panel. */
export function query(refId: string, expr: string, legend = refId): DataqueryBuilder {
  return new DataqueryBuilder().refId(refId).datasource(DATASOURCE).expr(expr).legendFormat(legend).range();
}

export function legend(): VizLegendOptionsBuilder {
  return new VizLegendOptionsBuilder()
    .showLegend(true)
    .displayMode(LegendDisplayMode.List)
    .placement(LegendPlacement.Bottom);
}

export function tooltip(): VizTooltipOptionsBuilder {
  return new VizTooltipOptionsBuilder().mode(TooltipDisplayMode.Multi);
}

export function overTime(
  title: string,
  description: string,
  unit: string,
  queries: DataqueryBuilder[],
): TimeSeriesBuilder {
  return new TimeSeriesBuilder()
    .title(title)
    .description(description)
    .datasource(DATASOURCE)
    .targets(queries)
    .unit(unit)
    .min(0)
    .legend(legend())
    .tooltip(tooltip())
    .span(FULL_WIDTH / 2)
    .height(8);
}

export function figure(title: string, description: string, target: DataqueryBuilder): StatBuilder {
  // Grafana's own thresholds would turn a figure red at 80.
  const plain = new ThresholdsConfigBuilder().mode(ThresholdsMode.Absolute).steps([{ value: null, color: 'text' }]);
  return new StatBuilder()
    .title(title)
    .description(description)
    .datasource(DATASOURCE)
    .withTarget(target.instant())
    .thresholds(plain)
    .reduceOptions(new ReduceDataOptionsBuilder().calcs(['lastNotNull']))
    .span(FULL_WIDTH / 3)
    .height(4);
}

export const COLOURS = { bound: '#8e8e8e', formula: 'purple', simulated: 'blue', measured: 'orange', best: 'green' };

export function line(colour: string, style: 'solid' | 'dash' = 'solid'): DynamicConfigValue[] {
  return [
    { id: 'color', value: { mode: 'fixed', fixedColor: colour } },
    { id: 'custom.lineWidth', value: style === 'solid' ? 2 : 1 },
    { id: 'custom.lineStyle', value: { fill: style, dash: [8, 6] } },
  ];
}

/** For the upper bound's series: shades down to the series named `lower`. */
export function bandDownTo(lower: string): DynamicConfigValue[] {
  return [
    ...line(COLOURS.bound, 'dash'),
    { id: 'custom.fillBelowTo', value: lower },
    { id: 'custom.fillOpacity', value: 20 },
  ];
}
