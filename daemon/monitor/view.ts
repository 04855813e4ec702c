import type { NodeSnapshot } from '../../protocol/snapshot.ts';
import type { PathDelays } from '../../servo/servo.ts';
import type { TransportStatus } from '../../transport/transport.ts';
import type { ClockStatus } from '../clock/daemon-clock.ts';
import type { Configuration } from '../config/configuration.ts';

/** The daemon at one moment. Everything that the operator is told derives from it. */
export interface DaemonView {
  readonly node: NodeSnapshot;
  readonly clock: ClockStatus;
  /** In port order. */
  readonly transports: readonly TransportStatus[];
  readonly configuration: Configuration;
  /** Present only in the view for a request, so no alarm may depend on it. */
  readonly delays?: PathDelays | undefined;
}
