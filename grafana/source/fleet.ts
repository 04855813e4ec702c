import { faultCount, figure, instanceTable, timeline } from './panels.ts';
import { STATE_NAMES, stateOf } from './states.ts';

export const FLEET = 'instance=~"$instance"';

function perInstance(metric: string): string {
  return `sum by (instance) (${metric}{${FLEET}})`;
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
  instanceTable({
    title: 'Daemons',
    description: 'Each daemon now.',
    width: 14,
    queries: {
      State: stateOf(FLEET),
      Hops: perInstance('kptpd_steps_removed'),
      Offset: perInstance('kptpd_offset_seconds'),
      Uncertainty: perInstance('kptpd_uncertainty_seconds'),
      Bound: perInstance('kptpd_error_bound_seconds'),
      Alarms: perInstance('kptpd_alarm'),
    },
  })
    .overrideByRegexp('Offset|Uncertainty|Bound', [{ id: 'unit', value: 's' }])
    .overrideByName('State', [
      { id: 'mappings', value: STATE_NAMES },
      { id: 'custom.cellOptions', value: { type: 'color-text' } },
    ]),
  timeline(
    { title: 'States', description: 'Each daemon over time.', width: 10, queries: { '{{instance}}': stateOf(FLEET) } },
    STATE_NAMES,
  ),
];
