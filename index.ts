/** The core that the daemon and the simulator both host, and the interfaces that another host must provide. */

export {
  type Address,
  type Link,
  type LinkAddresses,
  type LinkListener,
  MULTICAST,
  PEER_MULTICAST,
} from './protocol/link.ts';
export type { PortState } from './protocol/port/state-machine.ts';
export { PtpNode, type PtpNodeOptions } from './protocol/ptp-node.ts';
export {
  DEFAULT_NODE_SETTINGS,
  DEFAULT_PORT_SETTINGS,
  type NodeSettings,
  type PortSettings,
} from './protocol/settings.ts';
export type { NodeEvent, NodeSnapshot, PortSnapshot, SyncState } from './protocol/snapshot.ts';
export type { ClockIdentity, PortIdentity } from './protocol/wire/identity.ts';
export type { ClockEstimate } from './servo/discipline/types.ts';
export type { Clock, Leap, Timer, Timers } from './servo/host.ts';
export type { Estimate, LearnedNoise, Measurement, Servo, Steering } from './servo/servo.ts';
