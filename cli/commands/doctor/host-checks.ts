import type { Host, Reading } from './host.ts';

const CPUS = '/sys/devices/system/cpu';
const CLOCKSOURCE = '/sys/devices/system/clocksource/clocksource0';
/** A longer wake-up is more than the rest of a packet's way through the host. */
const LONGEST_WAKE_UP_US = 10;

/** Counters in the processor, the best first. */
const GOOD_CLOCKSOURCES = [
  'tsc',
  'arch_sys_counter',
  'riscv_clocksource',
  'kvm-clock',
  'hyperv_clocksource_tsc_page',
  'xen',
];
const OVER_A_BUS = 'is read over a bus or from the hypervisor, which adds time and scatter to each timestamp';
const IN_TICKS = 'moves only in ticks of a millisecond or more';
const POOR_CLOCKSOURCES = new Map([
  ...['hpet', 'acpi_pm', 'pit', 'hyperv_clocksource_msr'].map((name) => [name, OVER_A_BUS] as const),
  ...['jiffies', 'refined-jiffies'].map((name) => [name, IN_TICKS] as const),
]);

/** By a process's name, which the kernel cuts to 15 characters: the arguments with which it leaves the clock alone. */
const TIME_DAEMONS = new Map<string, RegExp | undefined>([
  ['chronyd', / -[a-zA-Z]*[xQ]/],
  ['ntpd', undefined],
  ['ntp-daemon', undefined],
  ['systemd-timesyn', undefined],
  ['ptp4l', / --free_running[= ]1/],
  ['phc2sys', undefined],
  ['ptpd', / -n\b| --noadjust|no_adjust=[yY]/],
  ['ptpd2', / -n\b| --noadjust|no_adjust=[yY]/],
  ['sfptpd', undefined],
]);

/** The idle states that one processor may enter, with the microseconds that each takes to leave. */
function allowedIdleStates(host: Host, cpu: string): { name: string; latencyUs: number }[] {
  // Here 0 is no limit, and "n/a" allows no latency at all.
  const limit = host.read(`${CPUS}/${cpu}/power/pm_qos_resume_latency_us`);
  const limitUs = limit === 'n/a' ? 0 : Number(limit) || Number.POSITIVE_INFINITY;
  return host
    .list(`${CPUS}/${cpu}/cpuidle`)
    .map((state) => `${CPUS}/${cpu}/cpuidle/${state}`)
    .filter((folder) => host.read(`${folder}/disable`) === '0')
    .map((folder) => ({ name: host.read(`${folder}/name`) ?? '', latencyUs: Number(host.read(`${folder}/latency`)) }))
    .filter(({ latencyUs }) => latencyUs <= limitUs);
}

function idleStates(host: Host): Reading {
  const driver = host.read(`${CPUS}/cpuidle/current_driver`);
  if (driver === undefined) return { verdict: 'unknown', detail: 'The kernel does not list them.' };
  const [deepest] = host
    .list(CPUS)
    .filter((name) => /^cpu\d+$/.test(name))
    .flatMap((cpu) => allowedIdleStates(host, cpu))
    .sort((a, b) => b.latencyUs - a.latencyUs);
  if (!deepest || deepest.latencyUs <= LONGEST_WAKE_UP_US) {
    const detail =
      driver === 'none'
        ? 'The kernel uses none. A hypervisor may still.'
        : `None takes over ${LONGEST_WAKE_UP_US} µs to leave.`;
    return { verdict: 'ok', detail };
  }
  return {
    verdict: 'costly',
    detail:
      `A packet may wait ${deepest.latencyUs} µs for a processor to leave ${deepest.name}, ` +
      'unless a program holds /dev/cpu_dma_latency. Staying awake takes more power.',
    remedy: `echo ${LONGEST_WAKE_UP_US} | sudo tee ${CPUS}/cpu[0-9]*/power/pm_qos_resume_latency_us`,
  };
}

function clocksource(host: Host): Reading {
  const current = host.read(`${CLOCKSOURCE}/current_clocksource`);
  if (current === undefined) return { verdict: 'unknown', detail: 'The kernel does not say.' };
  if (GOOD_CLOCKSOURCES.includes(current)) return { verdict: 'ok', detail: `It is ${current}.` };
  const fault = POOR_CLOCKSOURCES.get(current);
  if (!fault) return { verdict: 'unknown', detail: `It is ${current}, which kptpd does not know.` };
  const available = host.read(`${CLOCKSOURCE}/available_clocksource`)?.split(' ') ?? [];
  const better = GOOD_CLOCKSOURCES.find((name) => available.includes(name));
  return {
    verdict: 'costly',
    detail: `${current} ${fault}.${better ? '' : ' The kernel offers no better one, and its log may say why.'}`,
    remedy: better
      ? `echo ${better} | sudo tee ${CLOCKSOURCE}/current_clocksource`
      : 'sudo dmesg | grep -i clocksource',
  };
}

function otherTimeDaemons(host: Host): Reading {
  const processes = host.list('/proc').filter((name) => /^\d+$/.test(name));
  const daemons = processes.flatMap((pid) => {
    const name = host.read(`/proc/${pid}/comm`) ?? '';
    // That of a process which has ended is empty.
    const commandLine = TIME_DAEMONS.has(name) && host.read(`/proc/${pid}/cmdline`)?.replaceAll('\0', ' ');
    if (!commandLine || TIME_DAEMONS.get(name)?.test(commandLine)) return [];
    const [, unit] = /system\.slice\/(?:.*\/)?([^/\n]+\.service)$/m.exec(host.read(`/proc/${pid}/cgroup`) ?? '') ?? [];
    // A daemon that was started by hand lies in the unit of whatever started it, such as ssh.service.
    const isOwnUnit = unit !== undefined && /chrony|ntp|ptp|phc|time/.test(unit);
    return {
      name: name.replace(/timesyn$/, 'timesyncd'),
      stop: isOwnUnit ? `sudo systemctl stop ${unit}` : `sudo kill ${pid}`,
    };
  });
  if (daemons.length > 0) {
    return {
      verdict: 'costly',
      detail:
        `${[...new Set(daemons.map(({ name }) => name))].join(' and ')} may steer the system clock. ` +
        "That is right only where kptpd serves this host's time, feeds chrony or has a virtual clock.",
      remedy: [...new Set(daemons.map(({ stop }) => stop))].join('; '),
    };
  }
  // Process 2 starts the kernel's threads. A container does not see it, nor does a user from whom /proc hides others.
  if (host.read('/proc/2/comm') === 'kthreadd') return { verdict: 'ok', detail: 'None that kptpd knows is running.' };
  return { verdict: 'unknown', detail: "Not all of the host's processes can be seen from here." };
}

export const HOST_CHECKS = {
  idle_states: ['Processor idle states', idleStates],
  clocksource: ['Clocksource', clocksource],
  other_time_daemons: ['Other time daemons', otherTimeDaemons],
} as const;
