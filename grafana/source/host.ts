import { caption, distribution, figure, graph, logarithmicGraph, namedValues, timeline } from './panels.ts';
import { PORT_STATE_NAMES, portStateOf, STATE_NAMES, stateOf } from './states.ts';

const HOST = 'instance="$host"';

function of(name: string): string {
  return `kptpd_${name}{${HOST}}`;
}

function buckets(name: string): Record<string, string> {
  return { '{{le}}': `sum by (le) (increase(${of(`${name}_bucket`)}[$__rate_interval]))` };
}

/** Leaves out what is at zero, but keeps each port's total, so that a quiet port shows as such. */
function rates(name: string, label: string): string {
  const rate = `rate(${of(name)}[$__rate_interval])`;
  return `sum by (port, ${label}) (${rate}) > 0 or label_replace(sum by (port) (${rate}), "${label}", "all", "", "")`;
}

function delayPercentiles(direction: 'down' | 'up'): Record<string, string> {
  return { 'p{{percentile}}': `kptpd_one_way_delay_seconds{${HOST}, direction="${direction}"}` };
}

export const HOST_PANELS = [
  figure({ title: 'State', description: 'Now.', width: 4, queries: { state: stateOf(HOST) } }).mappings(STATE_NAMES),
  caption({
    title: 'Grandmaster',
    description: 'The clock identity of the selected grandmaster.',
    width: 6,
    queries: { '{{grandmaster}}': of('grandmaster_info') },
  }),
  figure({ title: 'Hops', description: 'From the grandmaster.', width: 3, queries: { hops: of('steps_removed') } }),
  figure({
    title: 'Last Sync',
    description: 'Age of the last measurement. A grandmaster has none.',
    width: 4,
    unit: 's',
    queries: { age: of('sample_age_seconds') },
  }),
  figure({
    title: 'Steps',
    description: 'Steps of the clock since the daemon started. One, at first lock, is normal.',
    width: 3,
    queries: { steps: of('clock_steps_total') },
  }),
  figure({
    title: 'Timestamps',
    description: 'The worst source on any port. Timestamps taken in user space are far noisier.',
    width: 4,
    queries: { source: `min(${of('port_kernel_timestamps')})` },
  }).mappings(
    namedValues([
      ['user space', 'orange'],
      ['kernel', 'green'],
    ]),
  ),
  graph({
    title: 'Offset',
    description: "The estimate of this clock minus its master's, and one standard deviation either side of it.",
    width: 12,
    unit: 's',
    queries: {
      offset: of('offset_seconds'),
      upper: `${of('offset_seconds')} + ${of('uncertainty_seconds')}`,
      lower: `${of('offset_seconds')} - ${of('uncertainty_seconds')}`,
    },
  })
    .overrideByRegexp('upper|lower', [{ id: 'custom.lineWidth', value: 0 }])
    .overrideByName('upper', [
      { id: 'custom.fillBelowTo', value: 'lower' },
      { id: 'custom.fillOpacity', value: 20 },
    ]),
  graph({
    title: 'Error bound and path',
    description: 'The bound holds whatever the asymmetry, so it includes the path delay. It grows in holdover.',
    width: 12,
    unit: 's',
    queries: { bound: of('error_bound_seconds'), 'path delay': of('path_delay_seconds'), jitter: of('jitter_seconds') },
  }),
  logarithmicGraph({
    title: 'Delay down',
    description: 'Percentiles of the one-way delay of the latest Syncs.',
    width: 8,
    unit: 's',
    queries: delayPercentiles('down'),
  }),
  logarithmicGraph({
    title: 'Delay up',
    description: 'The same for delay requests. With P2P, it is half of each round trip.',
    width: 8,
    unit: 's',
    queries: delayPercentiles('up'),
  }),
  timeline(
    {
      title: 'Congestion',
      description: 'While one direction is congested, the other keeps the time. When none can, the clock coasts.',
      width: 8,
      queries: { '{{direction}} congested': of('congested'), coasting: of('coasting') },
    },
    namedValues([
      ['no', 'green'],
      ['yes', 'orange'],
    ]),
  ),
  distribution({
    title: 'Size of the offset',
    description: 'The estimate once a second, so it shows what happened between scrapes.',
    width: 8,
    queries: buckets('abs_offset_seconds'),
  }),
  distribution({
    title: 'Size of the offset, unfiltered',
    description: "What each Sync shows by itself: the network's noise.",
    width: 8,
    queries: buckets('abs_sync_offset_seconds'),
  }),
  graph({
    title: 'Frequency',
    description: "The correction mirrors the oscillator's skew, which follows its temperature.",
    width: 8,
    unit: 'suffix: ppm',
    queries: { skew: `${of('skew_ratio')} * 1e6`, correction: `${of('frequency_ratio')} * 1e6` },
  }).decimals(3),
  timeline(
    { title: 'Ports', description: 'The state of each port.', width: 12, queries: { '{{port}}': portStateOf(HOST) } },
    PORT_STATE_NAMES,
  ),
  timeline(
    {
      title: 'Alarms',
      description: '"kptpd status" on the host gives the cause and the remedy.',
      width: 12,
      queries: { '{{alarm}}': `label_replace(max(${of('alarm')}), "alarm", "any", "", "") or ${of('alarm')} == 1` },
    },
    namedValues([
      ['none', 'green'],
      ['raised', 'red'],
    ]),
  ),
  graph({
    title: 'Received',
    description: 'Messages a second, by port and type.',
    width: 8,
    unit: 'pps',
    queries: { '{{port}} {{type}}': rates('messages_received_total', 'type') },
  }),
  graph({
    title: 'Sent',
    description: 'Messages a second, by port and type.',
    width: 8,
    unit: 'pps',
    queries: { '{{port}} {{type}}': rates('messages_sent_total', 'type') },
  }),
  graph({
    title: 'Dropped',
    description: 'Packets a second, by port and reason.',
    width: 8,
    unit: 'pps',
    queries: { '{{port}} {{reason}}': rates('messages_dropped_total', 'reason') },
  }),
  timeline(
    {
      title: 'Clients',
      description: 'The devices that this daemon serves, and those that it expects.',
      width: 12,
      queries: { '{{client}}': `max by (client) (${of('client_present')} or ${of('expected_client_present')})` },
    },
    namedValues([
      ['gone', 'red'],
      ['present', 'green'],
    ]),
  ),
  graph({
    title: 'Offsets of clients',
    description: "Each client's clock minus this one, where the wire shows it.",
    width: 12,
    unit: 's',
    queries: { '{{client}} by {{method}}': of('client_offset_seconds') },
  }),
];
