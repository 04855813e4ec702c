export const MASTER_PORT = { clockIdentity: 0xaan, portNumber: 1 };

export function messageOf(body, header = {}, tlvs = []) {
  return {
    header: {
      transportSpecific: 0,
      minorVersion: 0,
      domainNumber: 0,
      flags: 0,
      correctionField: 0n,
      sourcePortIdentity: MASTER_PORT,
      sequenceId: 0,
      logMessageInterval: 0,
      ...header,
    },
    body,
    tlvs,
  };
}

export function announceBody(grandmaster = {}, fields = {}) {
  return {
    type: 'Announce',
    timestampNs: 0n,
    currentUtcOffset: 37,
    stepsRemoved: 0,
    timeSource: 0x20,
    grandmaster: {
      identity: MASTER_PORT.clockIdentity,
      priority1: 100,
      priority2: 128,
      clockClass: 6,
      clockAccuracy: 0x21,
      offsetScaledLogVariance: 0x4e5d,
      ...grandmaster,
    },
    ...fields,
  };
}
