import type { Host, Reading, ToolResult } from './host.ts';

const NET = '/sys/class/net';

/** Undefined where the check does not apply to the device. */
type InterfaceCheck = (host: Host, device: string) => Reading | undefined;

const isWifi = (host: Host, device: string): boolean => host.has(`${NET}/${device}/phy80211`);
/** A device that no hardware backs, such as a veth or a tunnel, has no such link. */
const isVirtual = (host: Host, device: string): boolean =>
  host.has(`${NET}/${device}`) && !host.has(`${NET}/${device}/device`);

/** The devices that carry an interface's packets: itself, or those under a bridge, a bond or a VLAN. */
export function devicesUnder(host: Host, name: string): string[] {
  const lower = host.list(`${NET}/${name}`).flatMap((entry) => /^lower_(.+)/.exec(entry)?.[1] ?? []);
  return lower.length === 0 ? [name] : [...new Set(lower.flatMap((each) => devicesUnder(host, each)))];
}

/** `judge` gives undefined for output that it does not know. */
function fromTool(result: ToolResult, judge: (output: string) => Reading | undefined): Reading {
  if ('failure' in result) return { verdict: 'unknown', detail: result.failure };
  return judge(result.output) ?? { verdict: 'unknown', detail: 'The driver does not say.' };
}

const transmitTimestamps: InterfaceCheck = (host, device) =>
  fromTool(host.run('ethtool', '-T', device), (output) => {
    if (!output.includes('Capabilities:')) return undefined;
    if (output.includes('software-transmit')) return { verdict: 'ok', detail: 'The driver takes them.' };
    return {
      verdict: 'costly',
      detail:
        'The driver offers none, so packets are timed before they reach it, and what follows counts as asymmetry. ' +
        'Only another driver or interface mends that. "kptpd status" shows which timestamps are in use.',
    };
  });

const hardwareTimestamps: InterfaceCheck = (host, device) =>
  fromTool(host.run('ethtool', '-T', device), (output) => {
    if (!output.includes('Capabilities:')) return undefined;
    if (!['hardware-transmit', 'hardware-receive'].every((kind) => output.includes(kind))) {
      return { verdict: 'ok', detail: 'The card has none, which is what kptpd is for.' };
    }
    return {
      verdict: 'note',
      detail: 'The card has them. kptpd does not use them, so ptp4l with phc2sys would do better here.',
    };
  });

const wifiPowerSaving: InterfaceCheck = (host, device) => {
  if (!isWifi(host, device)) return undefined;
  return fromTool(host.run('iw', 'dev', device, 'get', 'power_save'), (output) => {
    if (/Power save: off/.test(output)) return { verdict: 'ok', detail: 'It is off.' };
    if (!/Power save: on/.test(output)) return undefined;
    return {
      verdict: 'costly',
      detail: 'It is on, so the access point holds our packets until a beacon, often for 100 ms or more.',
      remedy: `sudo iw dev ${device} set power_save off`,
    };
  });
};

const energyEfficientEthernet: InterfaceCheck = (host, device) => {
  if (isWifi(host, device) || isVirtual(host, device)) return undefined;
  return fromTool(host.run('ethtool', '--show-eee', device), (output) => {
    const [, state] = /EEE status: (.*)/.exec(output) ?? [];
    if (state === undefined) return undefined;
    if (state.trim() !== 'enabled - active') return { verdict: 'ok', detail: `It is not in use (${state.trim()}).` };
    return {
      verdict: 'costly',
      detail: 'It is active, so a packet after a pause waits for the link to wake. Turning it off restarts the link.',
      remedy: `sudo ethtool --set-eee ${device} eee off`,
    };
  });
};

const interruptCoalescing: InterfaceCheck = (host, device) => {
  if (isWifi(host, device) || isVirtual(host, device)) return undefined;
  return fromTool(host.run('ethtool', '-c', device), (output) => {
    const isAdaptive = /Adaptive RX: on/.test(output);
    const [, microseconds] = /^rx-usecs:\s*(\d+)/m.exec(output) ?? [];
    if (!isAdaptive && microseconds === undefined) return undefined;
    if (!isAdaptive && microseconds === '0') return { verdict: 'ok', detail: 'It is off.' };
    // Some drivers read small values as a mode and not as a time, so the setting is quoted as it is.
    return {
      verdict: 'costly',
      detail: `With ${isAdaptive ? 'adaptive-rx on' : `rx-usecs ${microseconds}`}, the card may hold a packet back before the kernel timestamps it.`,
      remedy: `sudo ethtool -C ${device}${isAdaptive ? ' adaptive-rx off' : ''}${microseconds === undefined ? '' : ' rx-usecs 0'}`,
    };
  });
};

export const INTERFACE_CHECKS = {
  transmit_timestamps: ['Transmit timestamps', transmitTimestamps],
  hardware_timestamps: ['Hardware timestamps', hardwareTimestamps],
  wifi_power_saving: ['Wi-Fi power saving', wifiPowerSaving],
  energy_efficient_ethernet: ['Energy-Efficient Ethernet', energyEfficientEthernet],
  interrupt_coalescing: ['Interrupt coalescing', interruptCoalescing],
} as const;
