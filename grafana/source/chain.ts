import { FLEET } from './fleet.ts';
import { bars, graph } from './panels.ts';

/** The hop is a metric's value, so that no series changes with the topology. `count_values` makes it a label. */
const HOP_LABELS = `count_values by (job, instance) ("hop", kptpd_steps_removed{${FLEET}} > 0)`;

function worstByHop(expression: string): string {
  return `max by (hop) (${expression} * on (job, instance) group_left (hop) ${HOP_LABELS})`;
}

const UNCERTAINTY = worstByHop('kptpd_uncertainty_seconds');
const BOUND = worstByHop('kptpd_error_bound_seconds');

export const CHAIN_PANELS = [
  bars({
    title: 'Uncertainty by hop, now',
    description: 'Against the grandmaster, so each hop includes those before it. The worst daemon at each hop.',
    width: 12,
    unit: 's',
    queries: { 'hop {{hop}}': `sort(${UNCERTAINTY})` },
  }),
  bars({
    title: 'Error bound by hop, now',
    description: 'Includes the delay of every path up to that hop. The worst daemon at each hop.',
    width: 12,
    unit: 's',
    queries: { 'hop {{hop}}': `sort(${BOUND})` },
  }),
  graph({
    title: 'Uncertainty by hop',
    description: 'The first hop at which a rise shows is the one that causes it.',
    width: 8,
    unit: 's',
    queries: { 'hop {{hop}}': UNCERTAINTY },
  }),
  graph({
    title: 'Offset by hop',
    description: "Size of each clock's estimated offset from its own master. The worst daemon at each hop.",
    width: 8,
    unit: 's',
    queries: { 'hop {{hop}}': worstByHop('abs(kptpd_offset_seconds)') },
  }),
  graph({
    title: 'Jitter by hop',
    description: 'Scatter of packet delay on the path into each hop.',
    width: 8,
    unit: 's',
    queries: { 'hop {{hop}}': worstByHop('kptpd_jitter_seconds') },
  }),
];
