/** An EUI-64. */
export type ClockIdentity = bigint;

export interface PortIdentity {
  readonly clockIdentity: ClockIdentity;
  readonly portNumber: number;
}

export const ALL_PORTS: PortIdentity = { clockIdentity: 0xffff_ffff_ffff_ffffn, portNumber: 0xffff };

export function samePort(a: PortIdentity, b: PortIdentity): boolean {
  return a.portNumber === b.portNumber && a.clockIdentity === b.clockIdentity;
}

export function comparePorts(a: PortIdentity, b: PortIdentity): number {
  return Number(a.clockIdentity - b.clockIdentity) || a.portNumber - b.portNumber;
}

/** Whether a message's target, in which all ones is a wildcard, covers `port`. */
export function targets(target: PortIdentity, port: PortIdentity): boolean {
  return (
    (target.clockIdentity === ALL_PORTS.clockIdentity || target.clockIdentity === port.clockIdentity) &&
    (target.portNumber === ALL_PORTS.portNumber || target.portNumber === port.portNumber)
  );
}

/** As linuxptp prints it: `001122.fffe.334455`. */
export function formatClockIdentity(identity: ClockIdentity): string {
  const digits = identity.toString(16).padStart(16, '0');
  return `${digits.slice(0, 6)}.${digits.slice(6, 10)}.${digits.slice(10)}`;
}

export function formatPortIdentity(identity: PortIdentity): string {
  return `${formatClockIdentity(identity.clockIdentity)}-${identity.portNumber}`;
}

/** Reads sixteen hex digits, grouped by dots, colons or hyphens. */
export function parseClockIdentity(text: string): ClockIdentity | undefined {
  const digits = text.replace(/[.:-]/g, '');
  return /^[0-9a-f]{16}$/i.test(digits) ? BigInt(`0x${digits}`) : undefined;
}

/** The clock identity in a port identity, both as text. */
export function clockOf(portIdentity: string): string {
  return portIdentity.replace(/-\d+$/, '');
}
