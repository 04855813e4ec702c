import * as bargauge from '@grafana/grafana-foundation-sdk/bargauge';
import * as common from '@grafana/grafana-foundation-sdk/common';
import * as dashboard from '@grafana/grafana-foundation-sdk/dashboard';
import * as heatmap from '@grafana/grafana-foundation-sdk/heatmap';
import * as prometheus from '@grafana/grafana-foundation-sdk/prometheus';
import * as stat from '@grafana/grafana-foundation-sdk/stat';
import * as statetimeline from '@grafana/grafana-foundation-sdk/statetimeline';
import * as table from '@grafana/grafana-foundation-sdk/table';
import * as timeseries from '@grafana/grafana-foundation-sdk/timeseries';

export const DATASOURCE = { type: 'prometheus', uid: '$datasource' };

/** Grafana's ids: `s` scales itself from nanoseconds to years, and `suffix:` adds plain text. */
export type Unit = 's' | 'suffix: ppm' | 'pps' | 'percentunit' | 'none';

export interface PanelSpec {
  readonly title: string;
  readonly description: string;
  /** In columns of Grafana's grid, which has 24. */
  readonly width: number;
  readonly unit?: Unit;
  /** PromQL by legend. */
  readonly queries: Readonly<Record<string, string>>;
}

type AnyPanel =
  | bargauge.PanelBuilder
  | heatmap.PanelBuilder
  | stat.PanelBuilder
  | statetimeline.PanelBuilder
  | table.PanelBuilder
  | timeseries.PanelBuilder;

type Query = prometheus.DataqueryBuilder;

const GRAPH_HEIGHT = 8;
const TABLE_HEIGHT = 12;
const STAT_HEIGHT = 4;

function refId(index: number): string {
  return String.fromCharCode('A'.charCodeAt(0) + index);
}

function fill<Panel extends AnyPanel>(panel: Panel, spec: PanelSpec, shape: (query: Query) => Query): Panel {
  const targets = Object.entries(spec.queries).map(([legend, expr], index) =>
    shape(new prometheus.DataqueryBuilder().refId(refId(index)).datasource(DATASOURCE).expr(expr).legendFormat(legend)),
  );
  panel.title(spec.title).description(spec.description).datasource(DATASOURCE).targets(targets);
  panel.span(spec.width).height(GRAPH_HEIGHT);
  if (spec.unit) panel.unit(spec.unit);
  return panel;
}

function fixedColor(color: string): dashboard.FieldColorBuilder {
  return new dashboard.FieldColorBuilder().mode(dashboard.FieldColorModeId.Fixed).fixedColor(color);
}

function lastValue(): common.ReduceDataOptionsBuilder {
  return new common.ReduceDataOptionsBuilder().calcs(['lastNotNull']);
}

/** Shows 0, 1, 2 and so on as these names, in these colours. */
export function namedValues(names: readonly (readonly [text: string, color: string])[]): dashboard.ValueMapping[] {
  const options = Object.fromEntries(names.map(([text, color], index) => [index, { text, color, index }]));
  return [{ type: dashboard.MappingType.ValueToText, options }];
}

export function graph(spec: PanelSpec): timeseries.PanelBuilder {
  return fill(new timeseries.PanelBuilder(), spec, (query) => query.range())
    .legend(new common.VizLegendOptionsBuilder().showLegend(true))
    .tooltip(new common.VizTooltipOptionsBuilder().mode(common.TooltipDisplayMode.Multi));
}

/** For values that span microseconds and milliseconds at once. */
export function logarithmicGraph(spec: PanelSpec): timeseries.PanelBuilder {
  return graph(spec).scaleDistribution(
    new common.ScaleDistributionConfigBuilder().type(common.ScaleDistribution.Log).log(10),
  );
}

export function figure(spec: PanelSpec): stat.PanelBuilder {
  return fill(new stat.PanelBuilder(), spec, (query) => query.instant())
    .height(STAT_HEIGHT)
    .reduceOptions(lastValue())
    .graphMode(common.BigValueGraphMode.None)
    .colorScheme(fixedColor('text'));
}

/** A count that should be zero. */
export function faultCount(spec: PanelSpec): stat.PanelBuilder {
  const steps = [
    { value: null, color: 'green' },
    { value: 1, color: 'red' },
  ];
  return figure(spec)
    .colorScheme(new dashboard.FieldColorBuilder().mode(dashboard.FieldColorModeId.Thresholds))
    .thresholds(new dashboard.ThresholdsConfigBuilder().mode(dashboard.ThresholdsMode.Absolute).steps(steps));
}

/** Shows the legend, for facts that a metric carries in a label. */
export function caption(spec: PanelSpec): stat.PanelBuilder {
  return figure(spec).textMode(common.BigValueTextMode.Name);
}

/** Opens this dashboard with `host`, an expression of Grafana's, in the row of one host. */
function linkToHost(host: string): dashboard.DashboardLinkBuilder {
  const kept = ['__url_time_range', 'datasource:queryparam', 'instance:queryparam'].map(variable).join('&');
  return new dashboard.DashboardLinkBuilder('Show this host').url(
    `/d/kptpd/kptpd?var-host=${variable(`${host}:percentencode`)}&${kept}`,
  );
}

function variable(name: string): string {
  return `\${${name}}`;
}

/** One bar for each daemon that its one query gives. */
export function bars(spec: PanelSpec): bargauge.PanelBuilder {
  const [legend = ''] = Object.keys(spec.queries);
  return (
    fill(new bargauge.PanelBuilder(), spec, (query) => query.instant())
      // Without a display name, Grafana drops the label of a bar that is alone.
      .displayName(legend.replace(/\{\{(\w+)\}\}/g, (_, label) => variable(`__field.labels.${label}`)))
      .dataLinks([linkToHost('__field.labels.instance')])
      .reduceOptions(lastValue())
      .orientation(common.VizOrientation.Horizontal)
      .displayMode(common.BarGaugeDisplayMode.Basic)
      .colorScheme(fixedColor('blue'))
      .min(0)
  );
}

export function timeline(spec: PanelSpec, mappings: dashboard.ValueMapping[]): statetimeline.PanelBuilder {
  return fill(new statetimeline.PanelBuilder(), spec, (query) => query.range())
    .mappings(mappings)
    .colorScheme(fixedColor('text'));
}

export function distribution(spec: PanelSpec): heatmap.PanelBuilder {
  return fill(new heatmap.PanelBuilder(), spec, (query) => query.range().format(prometheus.PromQueryFormat.Heatmap))
    .yAxis(new heatmap.YAxisConfigBuilder().unit('s').axisPlacement(common.AxisPlacement.Left))
    .maxDataPoints(200);
}

/**
 * One row for each instance, which links to its detail, and one column for each query, headed by its legend. A column
 * in `labels` shows that label of its query instead of the value.
 */
export function instanceTable(spec: PanelSpec, labels: Readonly<Record<string, string>>): table.PanelBuilder {
  const headings = Object.keys(spec.queries);
  const valueColumn = (heading: string): string => `Value #${refId(headings.indexOf(heading))}`;
  const columns = [
    ['instance', 'Instance'],
    ...headings.map((heading) => [labels[heading] ?? valueColumn(heading), heading]),
  ];
  const options = {
    excludeByName: Object.fromEntries(['Time', ...Object.keys(labels).map(valueColumn)].map((name) => [name, true])),
    indexByName: Object.fromEntries(columns.map(([name], index) => [name, index])),
    renameByName: Object.fromEntries(columns),
  };
  return fill(new table.PanelBuilder(), spec, (query) => query.instant().format(prometheus.PromQueryFormat.Table))
    .height(TABLE_HEIGHT)
    .filterable(true)
    .withTransformation({ id: 'merge', options: {} })
    .withTransformation({ id: 'organize', options })
    .overrideByName('Instance', [{ id: 'links', value: [linkToHost('__value.raw').build()] }]);
}
