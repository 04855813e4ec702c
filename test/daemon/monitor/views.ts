// Hand-made views of a daemon, for cases that take too long or need too much to bring about for real.
import { DEFAULT_DAEMON_SETTINGS } from '../../../daemon/config/daemon-settings.ts';
import type { DaemonView } from '../../../daemon/monitor/view.ts';
import { configuredGrandmaster } from '../../../protocol/selection/rank.ts';
import { DEFAULT_NODE_SETTINGS, DEFAULT_PORT_SETTINGS } from '../../../protocol/settings.ts';
import { DROP_REASONS } from '../../../protocol/snapshot.ts';
import { configuredProperties } from '../../../protocol/time/time-properties.ts';
import { MESSAGE_TYPES } from '../../../protocol/wire/messages.ts';
import { DEFAULT_TRANSPORT_SETTINGS, TRANSPORT_DROP_REASONS } from '../../../transport/transport.ts';

export const zeroes = (keys: readonly string[]) => Object.fromEntries(keys.map((key) => [key, 0]));

export const ESTIMATE = {
  offsetSeconds: 2e-7,
  offsetNs: 200n,
  uncertaintySeconds: 3e-7,
  errorBoundSeconds: 5e-5,
  skew: 12e-6,
  skewUncertainty: 1e-8,
  pathDelaySeconds: 4e-5,
  jitterSeconds: 2e-6,
};

export const CLEAR = {
  congested: false,
  minSeconds: 38e-6,
  p10Seconds: 39e-6,
  medianSeconds: 41e-6,
  p90Seconds: 45e-6,
  maxSeconds: 60e-6,
};
export const QUEUED = {
  congested: true,
  minSeconds: 0.004,
  p10Seconds: 0.008,
  medianSeconds: 0.012,
  p90Seconds: 0.018,
  maxSeconds: 0.02,
};

export const NO_MASTER = {
  state: 'unlocked',
  parent: undefined,
  grandmaster: undefined,
  estimate: undefined,
  sampleAgeSeconds: undefined,
  stepsRemoved: 0,
};

export type Changes = Partial<
  Record<'node' | 'port' | 'transport' | 'clock' | 'delays' | 'settings' | 'portSettings', object>
>;

/** A locked client with nothing wrong, but for the changes. */
export function viewWith(changes: Changes = {}): DaemonView {
  const port = {
    name: 'eth0',
    portNumber: 1,
    state: 'SLAVE',
    delayMechanism: 'E2E',
    syncIntervalSeconds: 1,
    delayRequestIntervalSeconds: 1,
    foreignMasterCount: changes.node && 'parent' in changes.node ? 0 : 1,
    grantCount: 0,
    clients: [],
    announcesSinceSync: 30,
    syncsSinceExchange: { sync: 60, delay: 60 },
    received: zeroes(MESSAGE_TYPES),
    sent: zeroes(MESSAGE_TYPES),
    dropped: zeroes(DROP_REASONS),
    masterMessageAgeSeconds: { Announce: 1, Sync: 0.5, Follow_Up: 0.5, Delay_Resp: 0.5 },
    exchangeAgeSeconds: { sync: 0.5, delay: 0.5 },
    dropAgeSeconds: {},
    otherDomains: [],
    ...changes.port,
  };
  const node = {
    state: 'locked',
    trust: changes.node?.state === 'unlocked' ? 'none' : 'full',
    meantToLead: false,
    stepsAfterLockCount: 0,
    estimate: ESTIMATE,
    frequency: -12e-6,
    sampleAgeSeconds: 0.5,
    stepCount: 1,
    holdoverExpired: false,
    standIn: false,
    grandmasterInHoldover: false,
    awaitingUpstream: false,
    clockIdentity: 0x020000fffe000002n,
    domainNumber: 0,
    parent: {
      portIdentity: { clockIdentity: 0x020000fffe000001n, portNumber: 1 },
      address: '192.0.2.1',
      portName: 'eth0',
    },
    grandmaster: configuredGrandmaster(0x020000fffe000001n, DEFAULT_NODE_SETTINGS),
    stepsRemoved: 1,
    sources: [],
    outvoted: [],
    disagreeing: [],
    jumpCount: 0,
    timeProperties: configuredProperties(DEFAULT_NODE_SETTINGS),
    ports: [port],
    ...changes.node,
  };
  const sources = { receiveStamps: 'kernel', transmitStamps: 'kernel' };
  const settings = { ...DEFAULT_PORT_SETTINGS, ...changes.portSettings };
  return {
    node,
    delays: { down: CLEAR, up: CLEAR, ...changes.delays },
    clock: { kind: 'system', hostOffsetSeconds: 0, ...changes.clock },
    transports: [{ transport: 'UDPv4', ...sources, dropped: zeroes(TRANSPORT_DROP_REASONS), ...changes.transport }],
    configuration: {
      node: { ...DEFAULT_NODE_SETTINGS, ...changes.settings },
      daemon: DEFAULT_DAEMON_SETTINGS,
      ports: [{ name: 'eth0', settings, transport: DEFAULT_TRANSPORT_SETTINGS }],
      notices: [],
    },
  } as DaemonView;
}
