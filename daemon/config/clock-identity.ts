import type { ClockIdentity } from '../../protocol/wire/identity.ts';
import { macAddressOf } from '../../transport/interfaces/interface-state.ts';

/** From the first port that has a MAC address, as ptp4l makes it. Without one it is random, and new at each start. */
export function deriveClockIdentity(portNames: readonly string[]): ClockIdentity {
  const macAddress = portNames.map(macAddressOf).find((address) => address !== undefined);
  const digits = macAddress?.replaceAll(':', '') ?? randomLocalAddressDigits();
  return BigInt(`0x${digits.slice(0, 6)}fffe${digits.slice(6, 12)}`);
}

function randomLocalAddressDigits(): string {
  const tail = Math.floor(Math.random() * 2 ** 40);
  return `02${tail.toString(16).padStart(10, '0')}`;
}
