/** The standard's port states, in the order of its enumeration, which starts at 1. */
export const PORT_STATES = [
  'INITIALIZING',
  'FAULTY',
  'DISABLED',
  'LISTENING',
  'PRE_MASTER',
  'MASTER',
  'PASSIVE',
  'UNCALIBRATED',
  'SLAVE',
] as const;

export type PortState = (typeof PORT_STATES)[number];

export type PortEvent =
  | 'linkUp'
  | 'linkDown'
  /** From best-master selection. */
  | 'recommendListening'
  | 'recommendMaster'
  | 'recommendPassive'
  | 'recommendSlave'
  /** The node has, or no longer has, time that it may pass on. */
  | 'timeGood'
  | 'timeInDoubt'
  /** The clock is, or no longer is, locked to this port's master. */
  | 'synchronized'
  | 'synchronizationFault';

const RECOMMENDED = {
  linkDown: 'FAULTY',
  recommendListening: 'LISTENING',
  recommendMaster: 'PRE_MASTER',
  recommendPassive: 'PASSIVE',
  recommendSlave: 'UNCALIBRATED',
} as const;

/** The port state machine (IEEE 1588 9.2.5). An event that is not listed leaves the state as it is. */
const TRANSITIONS: Record<PortState, Partial<Record<PortEvent, PortState>>> = {
  INITIALIZING: { linkUp: 'LISTENING', linkDown: 'FAULTY' },
  FAULTY: { linkUp: 'LISTENING' },
  DISABLED: {},
  LISTENING: RECOMMENDED,
  PRE_MASTER: { ...RECOMMENDED, timeGood: 'MASTER' },
  MASTER: { ...RECOMMENDED, recommendMaster: 'MASTER', timeInDoubt: 'PRE_MASTER' },
  PASSIVE: RECOMMENDED,
  UNCALIBRATED: { ...RECOMMENDED, synchronized: 'SLAVE' },
  SLAVE: { ...RECOMMENDED, recommendSlave: 'SLAVE', synchronizationFault: 'UNCALIBRATED' },
};

export function nextState(state: PortState, event: PortEvent): PortState {
  return TRANSITIONS[state][event] ?? state;
}

/** The port is up, but is not yet a master, a client or passive. */
export function isUndecided(state: PortState): boolean {
  return state === 'LISTENING' || state === 'PRE_MASTER';
}

export function isUp(state: PortState): boolean {
  return state !== 'INITIALIZING' && state !== 'FAULTY' && state !== 'DISABLED';
}
