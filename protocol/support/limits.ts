/** Bounds on what the network can make a port hold or do. Each lies well above real use. */
export const LIMITS = {
  tlvsPerMessage: 64,
  foreignMasters: 64,
  /** Of the whole node. Each has an estimator of its own. */
  measuredMasters: 8,
  /** Of each kind, such as Syncs that wait for their Follow_Up. */
  pendingExchanges: 1024,
  /** How long a message waits for its counterpart. */
  exchangeSeconds: 4,
  /** A longer path trace would not fit in an Ethernet frame, and is left out. */
  pathTraceClocks: 128,
  /** What is left of an Ethernet frame beside the longest path trace, our accuracy and a signature. */
  propagatedTlvBytes: 224,
  /** Announce and Sync grants together. */
  unicastGrants: 8192,
  /** Announce and Sync messages of all grants together. */
  grantedMessagesPerSecond: 20_000,
  grantSeconds: 3600,
  /** The fastest rate that is granted, or taken from a master: 128 a second. */
  shortestLogInterval: -7,
  longestLogInterval: 10,
  /** The start of the year 2200. Linux refuses to set its clock to a date not much later. */
  latestTimeNs: 7_258_118_400_000_000_000n,
  /** Management messages that the whole node passes on. */
  forwardedPerSecond: 2000,
  /** NetSync Monitor requests that a port answers. Each costs three messages. */
  netSyncAnswersPerSecond: 128,
  /** Requests for a primed exchange that a port answers, in all and to one address. Each costs five messages. */
  primedAnswersPerSecond: 256,
  primedAnswersPerAddressPerSecond: 2,
  /** Clients that a port lists, beside those that it expects. */
  listedClients: 256,
  /** Programs on this host that wait for other clocks' responses. */
  localAskers: 64,
  /** Authenticated senders whose sequence numbers are remembered. */
  replaySenders: 8192,
} as const;
