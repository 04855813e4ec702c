import * as common from '@grafana/grafana-foundation-sdk/common';
import { bars, faultCount, figure, instanceTable, timeline } from './panels.ts';
import { STATE_NAMES, stateOf } from './states.ts';

export const FLEET = 'instance=~"$instance"';

function perInstance(metric: string): string {
  return `sum by (instance) (${metric}{${FLEET}})`;
}

function withLabel(expression: string, label: string, from: string): string {
  return `label_replace(${expression}, "${label}", "$1", "${from}", "(.*)")`;
}

/** Gives each series of `metric` the label `name`: the instance whose identity is in `label`, or else `fallback`. */
function named(metric: string, label: string, fallback: string): string {
  const series = `${metric}{${FLEET}}`;
  // One clock may run a daemon in each of several domains.
  const daemons = `topk by (job, ${label}) (1, ${withLabel(withLabel('kptpd_info', label, 'identity'), `${label}_name`, 'instance')})`;
  const scraped = `${series} * on (job, ${label}) group_left (${label}_name) ${daemons}`;
  return `max by (instance, ${label}_name) (${scraped} or on (job, instance) ${withLabel(series, `${label}_name`, fallback)})`;
}

function worstTen(expression: string): Record<string, string> {
  return { '{{instance}}': `sort_desc(topk(10, max by (instance) (${expression})))` };
}

export const FLEET_PANELS = [
  figure({
    title: 'Healthy',
    description: 'Daemons that are locked or grandmaster, with no alarm.',
    width: 4,
    queries: { healthy: `sum(kptpd_healthy{${FLEET}})` },
  }),
  faultCount({
    title: 'Unhealthy',
    description: 'Daemons that are unlocked, in holdover or have an alarm. "kptpd status" on the host says why.',
    width: 4,
    queries: { unhealthy: `sum(1 - kptpd_healthy{${FLEET}})` },
  }),
  faultCount({
    title: 'Not answering',
    description: 'Daemons that were scraped within the time range, but cannot be now.',
    width: 4,
    queries: { down: `sum(1 - (up and on (job, instance) last_over_time(kptpd_healthy{${FLEET}}[$__range])))` },
  }),
  figure({
    title: 'Grandmasters',
    description: 'More than one in a domain means that the network is split.',
    width: 4,
    queries: { grandmasters: `count(count by (grandmaster) (kptpd_grandmaster_info{${FLEET}}))` },
  }),
  figure({
    title: 'Worst uncertainty',
    description: 'One standard deviation of the error against the grandmaster, taking paths as symmetric.',
    width: 4,
    unit: 's',
    queries: { uncertainty: `max(kptpd_uncertainty_seconds{${FLEET}})` },
  }),
  figure({
    title: 'Worst error bound',
    description: 'No clock is further than this from its grandmaster, however asymmetric the paths.',
    width: 4,
    unit: 's',
    queries: { bound: `max(kptpd_error_bound_seconds{${FLEET}})` },
  }),
  instanceTable(
    {
      title: 'Daemons',
      description:
        'Each daemon now. Its name opens its detail in the last row. A master that is not scraped shows its address.',
      width: 24,
      queries: {
        State: stateOf(FLEET),
        Master: named('kptpd_master_info', 'master', 'address'),
        Grandmaster: named('kptpd_grandmaster_info', 'grandmaster', 'grandmaster'),
        Hops: perInstance('kptpd_steps_removed'),
        Offset: perInstance('kptpd_offset_seconds'),
        Uncertainty: perInstance('kptpd_uncertainty_seconds'),
        Bound: perInstance('kptpd_error_bound_seconds'),
        Alarms: `max by (instance, alarms) (kptpd_alarms_info{${FLEET}})`,
      },
    },
    { Master: 'master_name', Grandmaster: 'grandmaster_name', Alarms: 'alarms' },
  )
    .sortBy([new common.TableSortByFieldStateBuilder().displayName('Bound').desc(true)])
    .overrideByRegexp('Offset|Uncertainty|Bound', [{ id: 'unit', value: 's' }])
    .overrideByName('State', [
      { id: 'mappings', value: STATE_NAMES },
      { id: 'custom.cellOptions', value: { type: 'color-text' } },
    ]),
  bars({
    title: 'Worst ten by error bound',
    description: 'Now. A bound includes the hops above.',
    width: 8,
    unit: 's',
    queries: worstTen(`kptpd_error_bound_seconds{${FLEET}}`),
  }),
  bars({
    title: 'Worst ten by path delay',
    description: "Now, from each daemon's own master.",
    width: 8,
    unit: 's',
    queries: worstTen(`kptpd_path_delay_seconds{${FLEET}}`),
  }),
  bars({
    title: 'Worst ten by congestion',
    description: 'The share of the time range in which packets waited in a queue, in the worse direction.',
    width: 8,
    unit: 'percentunit',
    queries: worstTen(`avg_over_time(kptpd_congested{${FLEET}}[$__range])`),
  }).max(1),
  timeline(
    {
      title: 'States of the least healthy',
      description: 'The ten daemons that were healthy for the least of the time range.',
      width: 24,
      queries: {
        '{{instance}}': `${stateOf(FLEET)} and on (instance) bottomk(10, avg_over_time(kptpd_healthy{${FLEET}}[$__range] @ end()))`,
      },
    },
    STATE_NAMES,
  ),
];
