import { expect, test } from 'vitest';
import { examine } from '../../cli/commands/doctor/examine.ts';

const CPU = '/sys/devices/system/cpu';
const SOURCE = '/sys/devices/system/clocksource/clocksource0';
const CARD = { '/sys/class/net/eth0/device': '' };
const RADIO = { ...CARD, '/sys/class/net/eth0/phy80211': '' };

/** Keys that start with a slash are files, and the others are commands. */
function hostWith(facts) {
  const under = (folder) => Object.keys(facts).filter((path) => path.startsWith(`${folder}/`));
  return {
    read: (path) => facts[path],
    list: (folder) => [...new Set(under(folder).map((path) => path.slice(folder.length + 1).split('/')[0]))],
    has: (path) => path in facts || under(path).length > 0,
    run: (...words) => (words.join(' ') in facts ? { output: facts[words.join(' ')] } : { failure: 'no such tool' }),
  };
}

const stamps = (...kinds) => ({ 'ethtool -T eth0': `Capabilities:\n${kinds.map((kind) => `\t${kind}\n`).join('')}` });
const eee = (state) => ({
  ...CARD,
  'ethtool --show-eee eth0': `EEE settings for eth0:\n\tEEE status: ${state}\n\tTx LPI: 0 (us)\n`,
});
const coalescing = (adaptive, usecs) => ({
  ...CARD,
  'ethtool -c eth0': `Adaptive RX: ${adaptive}  TX: on\nrx-usecs: ${usecs}\nrx-usecs-irq: 9\n`,
});
const powerSave = (state) => ({ ...RADIO, 'iw dev eth0 get power_save': `Power save: ${state}\n` });
const sources = (current, others) => ({
  [`${SOURCE}/current_clocksource`]: current,
  [`${SOURCE}/available_clocksource`]: others,
});
const idle = (disable, limit) => ({
  [`${CPU}/cpuidle/current_driver`]: 'intel_idle',
  [`${CPU}/cpu0/cpuidle/state1/latency`]: '2',
  [`${CPU}/cpu0/cpuidle/state1/disable`]: '0',
  [`${CPU}/cpu1/cpuidle/state3/latency`]: '133',
  [`${CPU}/cpu1/cpuidle/state3/disable`]: disable,
  [`${CPU}/cpu1/power/pm_qos_resume_latency_us`]: limit,
});
const running = (commandLine, unit = 'ssh.service') => ({
  '/proc/2/comm': 'kthreadd',
  '/proc/77/comm': commandLine.split(' ')[0].slice(0, 15),
  '/proc/77/cmdline': commandLine.replaceAll(' ', '\0'),
  '/proc/77/cgroup': `0::/system.slice/${unit}`,
});

test.each([
  ['transmit_timestamps', 'ok', stamps('software-transmit', 'software-receive')],
  ['transmit_timestamps', 'costly', stamps('software-receive')],
  ['hardware_timestamps', 'note', stamps('hardware-transmit', 'hardware-receive')],
  ['hardware_timestamps', 'ok', stamps('hardware-receive')],
  ['wifi_power_saving', 'costly', powerSave('on'), 'iw dev eth0 set power_save off'],
  ['wifi_power_saving', 'ok', powerSave('off')],
  ['energy_efficient_ethernet', 'costly', eee('enabled - active'), '--set-eee eth0 eee off'],
  ['energy_efficient_ethernet', 'ok', eee('enabled - inactive')],
  ['interrupt_coalescing', 'costly', coalescing('on', 0), '-C eth0 adaptive-rx off rx-usecs 0'],
  ['interrupt_coalescing', 'costly', coalescing('n/a', 3), '-C eth0 rx-usecs 0'],
  ['interrupt_coalescing', 'ok', coalescing('off', 0)],
  ['interrupt_coalescing', 'unknown', coalescing('n/a', 'n/a')],
  ['idle_states', 'costly', idle('0', '0'), 'pm_qos_resume_latency_us'],
  ['idle_states', 'ok', idle('1', '0')],
  ['idle_states', 'ok', idle('0', '10')],
  ['idle_states', 'ok', idle('0', 'n/a')],
  ['clocksource', 'costly', sources('hpet', 'hpet acpi_pm tsc'), 'echo tsc'],
  ['clocksource', 'costly', sources('acpi_pm', 'hpet acpi_pm'), 'dmesg'],
  ['clocksource', 'ok', sources('arch_sys_counter', '')],
  ['clocksource', 'unknown', sources('mxc_timer1', '')],
  [
    'other_time_daemons',
    'costly',
    running('systemd-timesyncd', 'systemd-timesyncd.service'),
    'stop systemd-timesyncd.service',
  ],
  [
    'other_time_daemons',
    'costly',
    running('ptp4l -i eth0', 'system-ptp4l.slice/ptp4l@eth0.service'),
    'stop ptp4l@eth0.service',
  ],
  ['other_time_daemons', 'costly', running('chronyd -F 1'), 'kill 77'],
  ['other_time_daemons', 'ok', running('chronyd -d -x')],
])('%s is %s (case %#)', (name, verdict, facts, remedy = undefined) => {
  const result = examine(hostWith(facts), ['eth0']).find(({ check }) => check === name);
  expect(result.verdict).toBe(verdict);
  expect(result.remedy).toEqual(remedy && expect.stringContaining(remedy));
});

test('what cannot be read is unknown, and never ok', () => {
  for (const facts of [{}, CARD, RADIO]) {
    expect(new Set(examine(hostWith(facts), ['eth0']).map(({ verdict }) => verdict))).toEqual(new Set(['unknown']));
  }
});
