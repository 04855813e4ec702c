import type { Host, Reading } from './host.ts';
import { HOST_CHECKS } from './host-checks.ts';
import { devicesUnder, INTERFACE_CHECKS } from './interface-checks.ts';

export interface Result extends Reading {
  readonly check: string;
  readonly title: string;
  /** Null for a check of the whole host. */
  readonly interface: string | null;
}

export function examine(host: Host, interfaces: readonly string[]): Result[] {
  const devices = new Set(interfaces.flatMap((name) => devicesUnder(host, name)));
  const ofDevices = [...devices].flatMap((device) =>
    Object.entries(INTERFACE_CHECKS).flatMap(([check, [title, read]]) => {
      const reading = read(host, device);
      return reading ? { check, title, interface: device, ...reading } : [];
    }),
  );
  const ofHost = Object.entries(HOST_CHECKS).map(([check, [title, read]]) => ({
    check,
    title,
    interface: null,
    ...read(host),
  }));
  return [...ofDevices, ...ofHost];
}
