export const LISTENER_NAMES = ['status_socket', 'metrics_address'] as const;
export type ListenerName = (typeof LISTENER_NAMES)[number];

export const REFUSALS = ['connections', 'rate', 'size', 'timeout', 'malformed'] as const;
export type Refusal = (typeof REFUSALS)[number];

/** Each listener has its own limits, so a flood from the network cannot shut out `kptpd status`. */
export interface Limits {
  readonly connections: number;
  readonly headerBytes: number;
  /** From connecting to the last byte of the answer. */
  readonly connectionSeconds: number;
  readonly burstRequests: number;
  readonly requestsPerSecond: number;
}

export const LIMITS: Limits = {
  connections: 64,
  headerBytes: 8192,
  connectionSeconds: 5,
  burstRequests: 200,
  requestsPerSecond: 50,
};
