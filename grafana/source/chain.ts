import { FLEET } from './fleet.ts';
import { bars, graph } from './panels.ts';

/** The hop is a metric's value, so that no series changes with the topology. `count_values` makes it a label. */
const HOP_LABELS = `count_values by (job, instance) ("hop", kptpd_steps_removed{${FLEET}} > 0)`;

const LEGEND = 'hop {{hop}}: {{instance}}';

function withHop(expression: string): string {
  return `max by (hop, instance) (${expression} * on (job, instance) group_left (hop) ${HOP_LABELS})`;
}

function worstNow(expression: string): string {
  return `sort(topk by (hop) (1, ${withHop(expression)}))`;
}

/** One daemon for the whole time range. The worst at each moment would change all the time, and fill the legend. */
function worstInRange(expression: string): string {
  const peaks = `max_over_time((${withHop(expression)})[$__range:$__interval] @ end())`;
  return `${withHop(expression)} and topk by (hop) (1, ${peaks})`;
}

export const CHAIN_PANELS = [
  bars({
    title: 'Uncertainty by hop, now',
    description: 'Against the grandmaster, so each hop includes those before it. The worst daemon at each hop.',
    width: 12,
    unit: 's',
    queries: { [LEGEND]: worstNow('kptpd_uncertainty_seconds') },
  }),
  bars({
    title: 'Error bound by hop, now',
    description: 'Includes the delay of every path up to that hop. The worst daemon at each hop.',
    width: 12,
    unit: 's',
    queries: { [LEGEND]: worstNow('kptpd_error_bound_seconds') },
  }),
  graph({
    title: 'Uncertainty by hop',
    description:
      'The first hop at which a rise shows is the one that causes it. The daemon with the highest peak at each hop.',
    width: 8,
    unit: 's',
    queries: { [LEGEND]: worstInRange('kptpd_uncertainty_seconds') },
  }),
  graph({
    title: 'Offset by hop',
    description:
      "Size of each clock's estimated offset from its own master. The daemon with the highest peak at each hop.",
    width: 8,
    unit: 's',
    queries: { [LEGEND]: worstInRange('abs(kptpd_offset_seconds)') },
  }),
  graph({
    title: 'Jitter by hop',
    description: 'Scatter of packet delay on the path into each hop, for the daemon with the highest peak.',
    width: 8,
    unit: 's',
    queries: { [LEGEND]: worstInRange('kptpd_jitter_seconds') },
  }),
];
