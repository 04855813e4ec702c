import { PORT_STATES, type PortState } from '../../protocol/port/state-machine.ts';
import { SYNC_STATES, type SyncState } from '../../protocol/snapshot.ts';
import { namedValues } from './panels.ts';

const STATE_COLORS: Record<SyncState, string> = {
  unlocked: 'red',
  locked: 'green',
  holdover: 'orange',
  grandmaster: 'blue',
};

const PORT_COLORS: Partial<Record<PortState, string>> = {
  FAULTY: 'red',
  MASTER: 'blue',
  PASSIVE: 'purple',
  SLAVE: 'green',
};

export const STATE_NAMES = namedValues(SYNC_STATES.map((state) => [state, STATE_COLORS[state]]));
export const PORT_STATE_NAMES = namedValues(PORT_STATES.map((state) => [state, PORT_COLORS[state] ?? 'yellow']));

/** Folds one series for each state into a single one, whose value is the current state's place in the list. */
function place(metric: string, states: readonly string[], selector: string, by: string): string {
  const terms = states.map((state, index) => `${metric}{${selector}, state="${state}"} * ${index}`);
  return `sum by (${by}) (${terms.join(' or ')})`;
}

export function stateOf(selector: string): string {
  return place('kptpd_state', SYNC_STATES, selector, 'instance');
}

export function portStateOf(selector: string): string {
  return place('kptpd_port_state', PORT_STATES, selector, 'port');
}
