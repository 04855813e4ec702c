import fc from 'fast-check';

const uint = (bits) => fc.integer({ min: 0, max: 2 ** bits - 1 });
const timestampNs = fc.bigInt({ min: 0n, max: 2n ** 48n * 1_000_000_000n - 1n });
const plain = { noNullPrototype: true };

export const clockIdentity = fc.bigInt({ min: 0n, max: 2n ** 64n - 1n });
export const portIdentity = fc.record({ clockIdentity, portNumber: uint(16) }, plain);

const header = fc.record(
  {
    transportSpecific: uint(4),
    minorVersion: fc.constantFrom(0, 1),
    domainNumber: uint(8),
    flags: uint(16),
    correctionField: fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
    sourcePortIdentity: portIdentity,
    sequenceId: uint(16),
    logMessageInterval: fc.integer({ min: -128, max: 127 }),
  },
  plain,
);

const grandmaster = fc.record(
  {
    identity: clockIdentity,
    priority1: uint(8),
    priority2: uint(8),
    clockClass: uint(8),
    clockAccuracy: uint(8),
    offsetScaledLogVariance: uint(16),
  },
  plain,
);

const body = fc.oneof(
  fc.record({ type: fc.constantFrom('Sync', 'Delay_Req', 'Pdelay_Req', 'Follow_Up'), timestampNs }, plain),
  fc.record(
    {
      type: fc.constantFrom('Delay_Resp', 'Pdelay_Resp', 'Pdelay_Resp_Follow_Up'),
      timestampNs,
      requestingPortIdentity: portIdentity,
    },
    plain,
  ),
  fc.record(
    {
      type: fc.constant('Announce'),
      timestampNs,
      currentUtcOffset: fc.integer({ min: -32768, max: 32767 }),
      grandmaster,
      stepsRemoved: uint(16),
      timeSource: uint(8),
    },
    plain,
  ),
  fc.record({ type: fc.constant('Signaling'), targetPortIdentity: portIdentity }, plain),
  fc.record(
    {
      type: fc.constant('Management'),
      targetPortIdentity: portIdentity,
      startingBoundaryHops: uint(8),
      boundaryHops: uint(8),
      action: fc.integer({ min: 0, max: 4 }),
    },
    plain,
  ),
);

const tlv = fc.record(
  { type: fc.integer({ min: 1, max: 0xffff }), value: fc.uint8Array({ maxLength: 40 }).map((b) => Buffer.from(b)) },
  plain,
);

export const message = fc.record({ header, body, tlvs: fc.array(tlv, { maxLength: 3 }) }, plain);
